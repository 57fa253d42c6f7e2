import type { RunProgress } from "../../run/Reporter.ts";
import { formatBytes, formatCount, formatDuration } from "../format.ts";
import { style } from "../terminal.ts";
import { limitPhrases } from "./limitText.ts";

const MAX_BAR_WIDTH = 30;
const MIN_BAR_WIDTH = 8;
const BEHIND_MS = 10_000;
const SEPARATOR = " · ";

export interface ProgressView extends RunProgress {
  readonly recordsPerSecond?: number;
  readonly bytesPerSecond?: number;
  readonly elapsedSeconds: number;
}

/**
 * The likely total. A table's item count is refreshed only every six hours, so it is dropped once the scan has
 * passed it. Segments are about equally large, which gives another guess once some have finished.
 */
function expectedRecords({ estimate, scanned, segments }: RunProgress): number | undefined {
  if (segments.done === segments.total) return scanned;
  if (estimate.records && estimate.records > scanned) return estimate.records;
  if (segments.done === 0 || scanned === 0) return undefined;
  return (scanned * segments.total) / (segments.done + segments.running / 2);
}

function shareDone(view: ProgressView): number | undefined {
  if (view.segments.done === view.segments.total) return 1;
  const expected = expectedRecords(view);
  return expected && Math.min(0.99, view.scanned / expected);
}

function timeLeft(view: ProgressView): string {
  const expected = expectedRecords(view);
  if (view.segments.done === view.segments.total) return "finishing";
  if (expected === undefined) return "time left unknown";
  if (!view.recordsPerSecond) return "estimating time left";
  return `about ${formatDuration(Math.ceil((expected - view.scanned) / view.recordsPerSecond))} left`;
}

/** Where the run stands, how fast it goes, what to worry about and what limits it: short phrases, most important first. */
function phrases(view: ProgressView): string[][] {
  const { scanned, failed, throttled, metrics, segments, recordsPerSecond, bytesPerSecond, lagMs } = view;
  const share = shareDone(view);
  const elapsed = `${formatDuration(Math.floor(view.elapsedSeconds))} so far`;
  const isFollowing = lagMs !== undefined;
  const standing = isFollowing
    ? ["Following", `lag ${formatDuration(lagMs / 1000)}`]
    : [share !== undefined && `${Math.floor(100 * share)}%`, timeLeft(view)];
  const speed = [
    `${formatCount(scanned)} records`,
    recordsPerSecond !== undefined && `${formatCount(recordsPerSecond)}/s`,
    bytesPerSecond !== undefined && `${formatBytes(bytesPerSecond)}/s`,
    metrics.files > 0 && `${formatCount(metrics.files)} files (${formatBytes(metrics.fileBytes ?? 0)})`,
  ];
  const health = [
    `${formatCount(failed)} failed`,
    throttled > 0 && `${formatCount(throttled)} throttled`,
    !isFollowing && `segments: ${segments.running} running, ${segments.done}/${segments.total} done`,
  ];
  const present = (list: (string | false)[]): string[] => list.filter(phrase => phrase !== false);
  // A stream that is kept up with waits for its source, as it should.
  const [cause, remedy] = view.limit && !(isFollowing && lagMs < BEHIND_MS) ? limitPhrases(view.limit) : [];
  return [
    present([...standing, elapsed]),
    present(speed),
    present(health),
    cause ? [`limited by ${cause}`, remedy!] : [],
  ];
}

/** For a log. */
export function progressLine(view: ProgressView): string {
  return phrases(view).flat().join(", ");
}

/** For a terminal. No line is wider than `columns`. */
export function progressBlock(view: ProgressView, columns: number): string {
  const lines = phrases(view).flatMap(group => wrapped(group, columns));
  const width = Math.min(MAX_BAR_WIDTH, columns);
  if (view.lagMs === undefined && width >= MIN_BAR_WIDTH) {
    const fitsBeside = width + 2 + lines[0].length <= columns;
    lines.splice(0, fitsBeside ? 1 : 0, fitsBeside ? `${bar(view, width)}  ${lines[0]}` : bar(view, width));
  }
  return lines
    .join("\n")
    .replace(/\b[1-9][\d,]* failed/, text => style("red", text))
    .replace(/[\d,]+ throttled/, text => style("yellow", text));
}

/** With no known total, a short block wanders along it. */
function bar(view: ProgressView, width: number): string {
  const share = shareDone(view);
  const from = share === undefined ? Math.floor(view.elapsedSeconds * 5) % (width - 2) : 0;
  const length = share === undefined ? 3 : Math.floor(share * width);
  const empty = (cells: number): string => style("dim", "░".repeat(cells));
  return empty(from) + style("cyan", "█".repeat(length)) + empty(width - from - length);
}

function wrapped(group: readonly string[], columns: number): string[] {
  const lines: string[] = [];
  for (const phrase of group) {
    const joined = `${lines.at(-1)}${SEPARATOR}${phrase}`;
    if (lines.length > 0 && joined.length <= columns) lines[lines.length - 1] = joined;
    else lines.push(phrase.slice(0, columns));
  }
  return lines;
}
