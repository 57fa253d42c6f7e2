// What a reader must weigh before signing: failures, what stayed behind, verify's findings and the steps left.
import { NO_TYPE, STEPS_NOTE, UNTYPED_SAMPLES } from "../../pipeline/Account.ts";
import { LEFT_BEHIND_NOTE } from "../../pipeline/RecordRouter.ts";
import type { Report } from "../../report/gather.ts";
import type { Result } from "../../report/StoredRun.ts";
import { formatCount, formatWords, plural } from "../format.ts";
import { totalRows } from "../run/printSummary.ts";
import { verdictOf } from "../run/verdict.ts";
import { isInPlace } from "../update/summaryParts.ts";
import { stepsLeft } from "./conclusion.ts";
import { html, type Content } from "./html.ts";
import { countsTable, formatTime, sampleList, section, tiles } from "./parts.ts";

export function holdsSamples({ result, retries, check, changes }: Report): boolean {
  const results = [result, ...retries, ...(check ? [check.result] : [])];
  return changes.length > 0 || results.some(({ samples }) => Object.keys(samples).length > 0);
}

export function stepsSection(report: Report): Content {
  const steps = stepsLeft(report).map(
    ({ text, args }) =>
      html`<li><span>${text}</span>${args && html`<pre>${formatWords(["ddb-transfer", ...args])}</pre>`}</li>`,
  );
  return section(
    "Steps left",
    steps.length > 0 &&
      html`<ol class="steps">
        ${steps}
      </ol>`,
  );
}

export function messagesSection({ errors, warnings = [] }: Result): Content {
  return section(
    "Errors and warnings",
    errors.map(error => html`<p class="message bad">${error}</p>`),
    warnings.map(warning => html`<p class="message open">${warning}</p>`),
  );
}

export function failuresSection({ result, retries }: Report): Content {
  const retried = retries.map(retry => [
    html`<h3>
      Retry ${retry.runId}
      <small>${formatCount(retry.scanned - retry.failed)} of ${plural(retry.scanned, "record")} mended</small>
    </h3>`,
    failuresOf(retry),
  ]);
  return section("Failures, by cause", failuresOf(result), retried);
}

function failuresOf({ failedByCause, samples, failed, collisions }: Result): Content {
  return [
    countsTable(undefined, failedByCause),
    sampleList("Failed records", samples.failed, failed),
    countsTable(
      undefined,
      collisions > 0 ? { "Collisions: one target key got different contents from several records": collisions } : {},
    ),
    sampleList("Target key ← records", samples.collisions, collisions),
  ];
}

export function verifySection({ result, check }: Report): Content {
  const found = result.command === "verify" ? result : check?.result;
  if (!found) return false;
  const { samples, missing, different, extra } = found;
  return section(
    "What verify found",
    check && [
      html`<p>${verdictOf(found).text} <small>Run ${found.runId}, ${formatTime(found.startedAt)}</small></p>`,
      [...check.caveats, ...found.errors, ...(found.warnings ?? [])].map(
        caveat => html`<p class="message open">${caveat}</p>`,
      ),
      tiles(totalRows(found).slice(1)),
      failuresOf(found),
    ],
    sampleList("Missing from the target", samples.missing, missing),
    sampleList("Different in the target", samples.different, different),
    sampleList("Extra in the target", samples.extra, extra),
  );
}

export function leftBehindSection(result: Result): Content {
  if (result.command === "verify" || isInPlace(result)) return false;
  return section(
    "Left behind",
    countsTable("Saved whole in the run's folder, by kind", result.notes[LEFT_BEHIND_NOTE]),
    countsTable("Unmatched, by type", result.unmatchedByType),
    sampleList("With no type", result.samples[UNTYPED_SAMPLES], result.unmatchedByType[NO_TYPE]),
  );
}

export function notesSection({ notes, samples }: Result): Content {
  const others = Object.entries(notes).filter(([title]) => title !== STEPS_NOTE && title !== LEFT_BEHIND_NOTE);
  const samplesOf = (title: string) => (Object.hasOwn(samples, title) ? samples[title] : undefined);
  return section(
    "Notes",
    others.map(([title, counts]) => [countsTable(title, counts), sampleList("Such as", samplesOf(title))]),
  );
}
