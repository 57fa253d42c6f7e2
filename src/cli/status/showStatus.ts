import { resolve } from "node:path";
import { findBatch, listBatches } from "../../run/copy/Batch.ts";
import { reportOnBatch } from "../../run/copy/batchReport.ts";
import type { FleetReport } from "../../run/fleet/report.ts";
import { isFleetRun, listRuns, openRunStore, readManifest } from "../../state/manifest.ts";
import { reportOn, type RunReport } from "../../run/status.ts";
import { messageOf } from "../../support/errors.ts";
import { redact } from "../../support/secrets.ts";
import { oneLine, printable } from "../../support/text.ts";
import type { StatusFlags } from "./statusCommand.ts";
import { tableLine } from "../copy/tableLine.ts";
import { printFleet } from "../fleet/printFleet.ts";
import { formatCount, formatPath, formatPlaces } from "../format.ts";
import { printSummary } from "../run/printSummary.ts";
import { print, printJson, reserveStdoutForJson, style } from "../terminal.ts";

export async function showStatus({ runId, config, preset, json }: StatusFlags): Promise<void> {
  if (json) reserveStdoutForJson();
  if (runId) {
    const fleet = (await isFleetRun(runId)) ? await sharedReport(runId, config) : undefined;
    const batch = await findBatch(runId).then(found => found && reportOnBatch(found));
    const report = fleet ?? batch ?? (await reportOn(openRunStore(runId), await readManifest(openRunStore(runId))));
    if (json) return printJson(report);
    const from = report.config ? `, config ${formatPath(report.config)}` : "";
    print(formatPlaces(report.places));
    print(`Preset ${oneLine(report.preset)}${from}, started ${localTime(report.startedAt)}\n`);
    if (batch) print(`${batch.tables.map(table => `  ${tableLine(table)}\n`).join("")}`);
    printSummary(report);
    if (fleet) printFleet(fleet);
    if (report.retriedBy) print(`\nIts failed records were retried by run ${report.retriedBy}.`);
    return;
  }

  const runs: RunReport[] = [];
  for (const manifest of await listRuns(warn)) {
    if ((config && manifest.configPath !== resolve(config)) || (preset && manifest.preset !== preset)) continue;
    const reading = manifest.sharedAt ? sharedReport(manifest.runId) : reportOn(openRunStore(manifest.runId), manifest);
    await reading.then(report => runs.push(report), warn);
  }
  for (const batch of config ? [] : await listBatches(warn)) {
    if (batch.preset === (preset ?? batch.preset)) await reportOnBatch(batch).then(report => runs.push(report), warn);
  }
  runs.sort((a, b) => b.startedAt.localeCompare(a.startedAt));
  if (json) printJson({ runs });
  else if (runs.length === 0) print("No runs here. They are kept in .transfer/ in the folder where they started.");
  else printTable(runs);
}

async function sharedReport(run: string, configPath?: string): Promise<FleetReport> {
  const { readFleetReport } = await import("../../run/fleet/report.ts");
  return readFleetReport({ run, configPath }, (_level, message) => warn(message));
}

function warn(error: unknown): void {
  print(`${style("yellow", "warning:")} ${printable(redact(messageOf(error)))}`);
}

function localTime(iso: string): string {
  return new Date(iso).toLocaleString("sv-SE").slice(0, 16);
}

function printTable(runs: readonly RunReport[]): void {
  const rows = runs.map(run => [
    run.runId,
    localTime(run.startedAt),
    run.dryRun ? "dry run" : run.command,
    oneLine(run.preset),
    formatCount(run.scanned),
    formatCount(run.failed),
    run.retriedBy ? `${run.status}, retried` : run.status,
    formatPlaces(run.places),
  ]);
  const head = ["Run", "Started", "Command", "Preset", "Scanned", "Failed", "Status", "Tables"];
  const widths = head.map((title, n) => Math.max(title.length, ...rows.map(row => row[n].length)));
  const line = (row: string[]): string =>
    row
      .map((cell, n) => cell.padEnd(widths[n]))
      .join("  ")
      .trimEnd();
  print(style("bold", line(head)));
  for (const row of rows) print(line(row));
}
