import { endpointOf } from "../../config/profiles.ts";
import { hasAutoSegments } from "../../config/autoSegments.ts";
import type { LogLevel, MigrationConfiguration } from "../../config/schema.ts";
import type { AccessCheck } from "../../pipeline/AccessCheck.ts";
import type { Reporter, RunHeader, RunProgress } from "../../run/Reporter.ts";
import type { RunIntent } from "../../state/manifest.ts";
import { UserError } from "../../support/errors.ts";
import { oneLine, printable } from "../../support/text.ts";
import { SILENT_SECONDS, STILL_WAITING } from "../../support/waits.ts";
import { inFlagWording } from "../copy/flagWording.ts";
import { formatCount, formatPath, plural } from "../format.ts";
import { ProgressDisplay } from "../progress/ProgressDisplay.ts";
import { humanStream, isInteractive, print, reserveStdoutForJson, style } from "../terminal.ts";

/** A warning for each record would bury the console. The log files get them all. */
const MAX_WARNINGS = 50;
const LEVEL_COLOURS = { debug: "dim", info: "dim", warn: "yellow", error: "red" } as const;
const STATUS_COLOURS = { ok: "green", unknown: "yellow", denied: "red", missing: "red" } as const;

export class ConsoleReporter implements Reporter {
  /** The run, once it can be resumed. */
  running: RunIntent | "not yet" = "not yet";
  readonly #yes: boolean;
  readonly #warnings = new Set<string>();
  #lastWait = { message: "", at: 0 };
  /** The run was given places, so it has no config to point to. */
  #isInline = false;
  #display?: ProgressDisplay;

  constructor({ yes = false }: { yes?: boolean } = {}) {
    this.#yes = yes;
  }

  get canConfirm(): boolean {
    return this.#yes || isInteractive();
  }

  log(level: LogLevel, message: string): void {
    if (message.startsWith(STILL_WAITING)) {
      // Many workers wait for the same thing, and no limit may silence them.
      if (message === this.#lastWait.message && performance.now() - this.#lastWait.at < SILENT_SECONDS * 1000) return;
      this.#lastWait = { message, at: performance.now() };
    } else if (level === "warn" && this.#display) {
      if (this.#warnings.has(message) || this.#warnings.size > MAX_WARNINGS) return;
      if (this.#warnings.add(message).size > MAX_WARNINGS)
        message = "Further warnings are only in the run's log files.";
    }
    this.#above(
      `${style(LEVEL_COLOURS[level], `${level === "warn" ? "warning" : level}:`)} ${printable(this.#worded(message))}`,
    );
  }

  notice(message: string): void {
    this.#above(style("bold", message));
  }

  output(line: string): void {
    this.#above(printable(line));
  }

  header({ intent, config, segments, workers, isResume }: RunHeader): void {
    const what = intent.dryRun ? `${intent.command} (dry run: nothing is written)` : intent.command;
    this.#isInline = intent.inline !== undefined;
    const selected = intent.segments ? `${intent.segments.join(", ")} of ` : "";
    const { maxReadUnits, maxWriteUnits } = config.tuning?.ddb ?? {};
    const caps = [
      maxReadUnits && `${formatCount(maxReadUnits)} read`,
      maxWriteUnits && `${formatCount(maxWriteUnits)} write`,
    ].filter(Boolean);
    if (config.target.export?.path === "-") reserveStdoutForJson();
    print(style("bold", `${isResume ? "Resuming run" : "Run"} ${intent.runId}: ${what}`));
    const undone = intent.inPlace?.undoes?.runIds.toReversed().join(", ");
    print(undone ? `  Of run    ${undone}` : `  Preset    ${formatPath(intent.preset)}`);
    if (config.pipeline?.transform) print(`  Transform ${formatPath(config.pipeline.transform)}`);
    print(`  ${intent.inPlace ? "In place" : "Source  "}  ${describeSide(config.source)}`);
    if (!intent.inPlace) print(`  Target    ${describeSide(config.target)}`);
    const atOnce = plural(Math.min(workers, intent.segments?.length ?? segments), "worker");
    const isUndecided = hasAutoSegments(config) && intent.segmentCount === undefined;
    print(`  Segments  ${isUndecided ? "by the size of the source" : `${selected}${segments}, with up to ${atOnce}`}`);
    if (caps.length > 0) print(`  Caps      ${caps.join(" and ")} units a second`);
    print();
  }

  preflight(entries: readonly AccessCheck.Entry[]): void {
    if (entries.length === 0) return;
    print(style("bold", "Access check"));
    for (const { label, status, cause, hint } of entries) {
      print(`  ${style(STATUS_COLOURS[status] ?? "yellow", oneLine(`${status}`).padEnd(8))}  ${oneLine(`${label}`)}`);
      for (const detail of [cause, status !== "ok" && hint && this.#worded(hint)]) {
        if (detail) print(printable(detail).replace(/^/gm, " ".repeat(12)));
      }
    }
    print();
  }

  started(intent: RunIntent): void {
    this.running = intent;
  }

  progress(progress: RunProgress): void {
    (this.#display ??= new ProgressDisplay(humanStream())).update(progress);
  }

  progressEnded(): void {
    this.#display?.end();
    this.#display = undefined;
  }

  async confirm(message: string): Promise<boolean> {
    if (this.#yes) return true;
    if (!isInteractive())
      throw new UserError("This needs your consent, and there is no terminal to ask on. Pass --yes.");
    const { confirm } = await import("@inquirer/prompts");
    // Ctrl-C at the question is a no.
    return confirm({ message, default: false }, { output: humanStream() }).catch(() => false);
  }

  #worded(text: string): string {
    return this.#isInline ? inFlagWording(text) : text;
  }

  #above(line: string): void {
    if (this.#display) this.#display.printAbove(line);
    else print(line);
  }
}

export function describeSide(
  side: MigrationConfiguration["source"] & Partial<Omit<MigrationConfiguration["target"], "opensearch">>,
): string {
  const parts = [
    side.dynamodb && `table ${side.dynamodb.tableName}`,
    side.opensearch && `companion table ${side.opensearch.tableName}`,
    side.dynamodb?.partitionKeys && plural(side.dynamodb.partitionKeys.length, "partition key"),
    side.dynamodb?.sample && `a sample of ${Number((100 * side.dynamodb.sample).toPrecision(12))}%`,
    side.export && (side.export.path === "-" ? "standard output" : formatPath(side.export.path)),
    side.export?.format && `as ${side.export.format}`,
    side.s3?.bucket && `bucket ${side.s3.bucket}`,
    side.searchIndex && `index ${side.searchIndex.index}`,
    side.dynamoSearch && `index table ${side.dynamoSearch.tableName}`,
  ];
  const named = oneLine(parts.filter(Boolean).join(", "));
  const isLocalFile = side.export && !side.export.path.startsWith("s3://");
  if (isLocalFile && !(side.s3 || side.opensearch || side.searchIndex || side.dynamoSearch)) return named;
  const endpoint = side.dynamodb && endpointOf(side, "dynamodb");
  const where = [
    side.region,
    side.profile && `profile ${side.profile}`,
    side.accountId && `account ${side.accountId}`,
    endpoint && new URL(endpoint).host,
  ];
  return oneLine(`${named} (${where.filter(Boolean).join(", ")})`);
}
