import { closeSync, mkdirSync, openSync, readSync, statSync, writeFileSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { gatherReport } from "../../report/gather.ts";
import { PRIVATE_FILE_MODE, PRIVATE_FOLDER, cannotWrite, runFolder } from "../../state/RunStore.ts";
import { UserError } from "../../support/errors.ts";
import { redact } from "../../support/secrets.ts";
import { printable } from "../../support/text.ts";
import { formatPath } from "../format.ts";
import { print, printJson, reserveStdoutForJson, style } from "../terminal.ts";
import { conclusionOf } from "./conclusion.ts";
import { PAGE_START, pageOf } from "./page.ts";
import type { ReportFlags } from "./reportCommand.ts";
import { holdsSamples } from "./findings.ts";

const COLOURS = { good: "green", open: "yellow", bad: "red", plan: "cyan" } as const;

export async function writeReport({ runId, config, samples, out, json }: ReportFlags): Promise<void> {
  if (json) reserveStdoutForJson();
  const warn = (message: string): void => print(`${style("yellow", "warning:")} ${printable(redact(message))}`);
  const report = await gatherReport({ run: runId, configPath: config, samples }, warn);
  const file = out === undefined ? join(runFolder(report.result.runId), "report.html") : resolve(out);
  save(file, pageOf(report));

  const { tone, headline } = conclusionOf(report);
  print(`${style([COLOURS[tone], "bold"], headline)}: run ${report.result.runId}\nReport: ${formatPath(file)}`);
  if (holdsSamples(report)) print("It holds sample records. To leave them out, pass --no-samples.");
  if (json) printJson({ runId: report.result.runId, file, verdict: headline, tone, samples: holdsSamples(report) });
}

function save(file: string, page: string): void {
  try {
    refuseToReplace(file);
    mkdirSync(dirname(file), PRIVATE_FOLDER);
    writeFileSync(file, page, { mode: PRIVATE_FILE_MODE });
  } catch (error) {
    throw error instanceof UserError ? error : cannotWrite(file, error);
  }
}

/** Only an earlier report, or an empty file, is written over. */
function refuseToReplace(file: string): void {
  const found = statSync(file, { throwIfNoEntry: false });
  if (found?.isDirectory())
    throw new UserError(`${formatPath(file)} is a folder. Give --out a file's name, such as report.html.`);
  if (!found?.size) return;
  const start = Buffer.alloc(PAGE_START.length);
  const descriptor = openSync(file, "r");
  readSync(descriptor, start);
  closeSync(descriptor);
  if (start.toString() === PAGE_START) return;
  throw new UserError(`${formatPath(file)} exists and is not a report. Delete it, or give --out another name.`);
}
