// What became of the records, and what a plan expects.
import type { Report } from "../../report/gather.ts";
import type { Change, ChangeSample } from "../../report/samples.ts";
import type { Result } from "../../report/StoredRun.ts";
import { HIDDEN } from "../../values/changeLines.ts";
import { formatBytes, formatCount, formatDuration, formatPlaces } from "../format.ts";
import { limitPhrases } from "../progress/limitText.ts";
import { HEADLINES } from "../run/printSummary.ts";
import { isInPlace } from "../update/summaryParts.ts";
import { html, type Content, type Markup } from "./html.ts";
import { percent, section, tiles } from "./parts.ts";

/** So many samples are open at first. */
const OPEN_SAMPLES = 2;
const FATES = {
  transferred: "written to the target",
  blackholed: "taken by a pipeline that writes nothing for it, on purpose",
  unmatched: "taken by no pipeline, so not written",
  failed: "set aside, with its cause",
} as const;

type Row = readonly [name: string, fate: keyof typeof FATES, count: number];

export function pipelinesSection(result: Result): Content {
  if (result.command === "verify" || isInPlace(result) || result.scanned === 0) return false;
  const piped = (["transferred", "blackholed"] as const).flatMap(fate =>
    Object.entries(result.byPipeline[fate])
      .sort((a, b) => b[1] - a[1])
      .map(([name, count]): Row => [name, fate, count]),
  );
  const all: Row[] = [
    ...piped,
    ["No pipeline", "unmatched", result.unmatched],
    ["Any pipeline", "failed", result.failed],
  ];
  const rows = all.filter(([, , count]) => count > 0);
  const most = Math.max(...rows.map(([, , count]) => count));
  const fates = Object.entries(FATES).filter(([fate]) => rows.some(row => row[1] === fate));
  return section(
    "Records by pipeline and fate",
    html`<table class="fates">
        <thead>
          <tr>
            <th>Pipeline</th>
            <th>Fate</th>
            <th class="count">Records</th>
            <th class="bar">Share</th>
          </tr>
        </thead>
        ${rows.map(
          ([name, fate, count]) =>
            html`<tr class="${fate}">
              <td>${name}</td>
              <td class="fate">${fate}</td>
              <td class="count">${formatCount(count)}</td>
              <td class="bar">
                <i style="width: ${percent(count, most)}" title="${percent(count, result.scanned)}"></i>
              </td>
            </tr>`,
        )}
      </table>
      <p class="aside">
        ${result.dryRun && "As they would be in a real run. "}${fates.map(([fate, meaning]) => html`<b>${fate}</b>: ${meaning}. `)}
      </p>`,
  );
}

export function tablesSection({ tables = [] }: Result): Content {
  const rows = tables.map(
    ({ places, status, scanned, failed }) =>
      html`<tr>
        <td>${formatPlaces(places)}</td>
        <td>${HEADLINES[status][1]}</td>
        <td class="count">${formatCount(scanned)}</td>
        <td class="count">${formatCount(failed)}</td>
      </tr>`,
  );
  return section(
    "Tables",
    rows.length > 0 &&
      html`<table>
        <thead>
          <tr>
            <th>Table</th>
            <th>Status</th>
            <th class="count">Scanned</th>
            <th class="count">Failed</th>
          </tr>
        </thead>
        ${rows}
      </table>`,
  );
}

export function planSection({ plan, limit }: Result): Content {
  if (!plan) return false;
  const seconds = plan.limit?.seconds ?? plan.secondsUnderCaps;
  const [cause, remedy] = plan.limit ? limitPhrases(plan.limit) : [];
  return section(
    limit ? "What the real run would use, for these records" : "What the real run would use",
    tiles([
      [plan.readUnits, "read units"],
      [plan.writeUnits, "write units, and more for each index"],
      ...(plan.files > 0 ? [[plan.files, `S3 copies (${formatBytes(plan.fileBytes)})`] as const] : []),
      ...(seconds === undefined ? [] : [[formatDuration(seconds), "at the least"] as const]),
    ]),
    cause !== undefined && html`<p class="aside">It would be limited by ${cause}. To go faster, ${remedy}.</p>`,
  );
}

export function changesSection({ changes, masks }: Report): Content {
  const note = masks
    ? "This run masks data, so keys and earlier values are hidden."
    : "Only what changed is shown, and long values are cut short.";
  return section(
    "Before and after",
    changes.length > 0 && [html`<p class="aside">${note}</p>`, changes.map(sampleBlock)],
  );
}

function sampleBlock({ title, key, changes }: ChangeSample, position: number): Markup {
  const table = html`<table class="changes">
    <thead>
      <tr>
        <th>Attribute</th>
        <th>Before</th>
        <th>After</th>
      </tr>
    </thead>
    ${changes.map(changeRow)}
  </table>`;
  return html`<details ${position < OPEN_SAMPLES && "open"}>
    <summary><b>${title}</b> <code>${key}</code></summary>
    ${changes.length > 0 && table}
  </details>`;
}

function changeRow({ kind, path, before, after }: Change): Markup {
  if (kind === "more")
    return html`<tr>
      <td colspan="3" class="none">${path}</td>
    </tr>`;
  if (kind === "removed")
    return html`<tr>
      <td colspan="2">${path}</td>
      <td class="none">removed</td>
    </tr>`;
  const cell = (side: string, value: string | undefined): Markup => {
    if (value === undefined) return html`<td class="none absent">absent</td>`;
    return html`<td class="${value === HIDDEN ? "none" : side}"><span>${value}</span></td>`;
  };
  return html`<tr>
    <td>${path}</td>
    ${cell("before", before)}${cell("after", after)}
  </tr>`;
}
