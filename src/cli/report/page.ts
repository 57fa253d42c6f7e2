import type { Report } from "../../report/gather.ts";
import { isFinished } from "../../state/manifest.ts";
import { ownManifest } from "../../support/packSelf.ts";
import { formatBytes, formatDuration, formatPath, formatPlaces } from "../format.ts";
import { FILE_TITLES, totalRows } from "../run/printSummary.ts";
import { chartsSection } from "./charts.ts";
import { conclusionOf } from "./conclusion.ts";
import {
  failuresSection,
  holdsSamples,
  leftBehindSection,
  messagesSection,
  notesSection,
  stepsSection,
  verifySection,
} from "./findings.ts";
import { html, type Content, type Markup } from "./html.ts";
import { facts, formatTime, section, tiles } from "./parts.ts";
import { changesSection, pipelinesSection, planSection, tablesSection } from "./records.ts";
import { STYLES } from "./styles.ts";

/** How every report begins. */
export const PAGE_START = "<!doctype html>\n<!-- ddb-transfer report -->\n";
/** A second line of defence: the browser runs no script and loads nothing, whatever the page holds. */
const POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:; base-uri 'none'; form-action 'none'";
const SIGNS = { good: "✓", open: "!", bad: "✕", plan: "→" } as const;

export function pageOf(report: Report): string {
  const { result, timeline } = report;
  const { tone, headline, reasons } = conclusionOf(report);
  const places = formatPlaces([...new Set(result.places)]);
  const totals = totalRows(result).map(
    ([count, label]) => [count, label.replace(/ unfinished: .*/s, " unfinished")] as const,
  );
  const head = html`<meta charset="utf-8" />
    <meta http-equiv="Content-Security-Policy" content="${POLICY}" />
    <meta name="viewport" content="width=device-width, initial-scale=1" />
    <link rel="icon" href="data:," />
    <title>${headline}: ${places}</title>`;
  const body = html`<main>
    <header class="verdict ${tone}">
      <div class="sign" aria-hidden="true">${SIGNS[tone]}</div>
      <div>
        <h1>${headline}</h1>
        <p class="places">${places}</p>
        <p>${reasons.join(" ")}</p>
        <p class="aside">
          ${result.dryRun ? `dry run of ${result.command}` : result.command} ${result.runId} · preset
          ${formatPath(result.preset)} · started ${formatTime(result.startedAt)}
        </p>
      </div>
    </header>
    ${tiles(totals)} ${samplesNotice(report)}
    ${[
      messagesSection(result),
      stepsSection(report),
      failuresSection(report),
      planSection(result),
      chartsSection(timeline),
      tablesSection(result),
      pipelinesSection(result),
      verifySection(report),
      changesSection(report),
      leftBehindSection(result),
      notesSection(result),
      runSection(report),
      isFinished(result) &&
        section(
          "Sign-off",
          html`<div class="signatures"><span>Name</span><span>Date</span><span>Signature</span></div>`,
        ),
    ]}
    <footer>
      Written by ddb-transfer ${ownManifest().version} on ${formatTime(Date.now())}, from the state that the runs saved.
    </footer>
  </main>`;
  return `${PAGE_START}<html lang="en"><head>${head.text}<style>${STYLES}</style></head><body>${body.text}</body></html>\n`;
}

function samplesNotice(report: Report): Markup | false {
  if (!report.showsSamples) return html`<p class="notice">Sample records were left out of this report.</p>`;
  const keys = report.masks && " The keys of failed and noted records are the source's, unmasked.";
  return (
    holdsSamples(report) &&
    html`<p class="notice">
      <b>This file holds sample records.</b> Share it as you would the data, or write it again with
      <code>--no-samples</code>.${keys}
    </p>`
  );
}

function runSection({ result, settings, timeline, continuedBy }: Report): Content {
  const { metrics, files, fleet, config, seconds } = result;
  const { preset: _preset, "the preset's pipelines": _pipelines, ...keys } = settings;
  return section(
    "The run",
    facts([
      ["Started", formatTime(result.startedAt)],
      ["Last worked", timeline && formatTime(timeline.endedAt)],
      ["Time at work", timeline && formatDuration(timeline.lengthMs / 1000)],
      ["Last attempt", !timeline && seconds ? formatDuration(seconds) : undefined],
      ["Read", metrics.bytes ? formatBytes(metrics.bytes) : undefined],
      ["Config", formatPath(config)],
      ["Fleet", fleet && `${fleet.state}, stage ${fleet.stage} of ${fleet.stages}`],
      ["Followed by", continuedBy && `run ${continuedBy}, of ${result.next?.preset}`],
      ...Object.entries(keys),
      ...Object.entries(files).map(([name, path]) => [FILE_TITLES[name] ?? name, formatPath(path)] as const),
    ]),
    !timeline && html`<p class="aside">This run saved no history, so there are no charts.</p>`,
  );
}
