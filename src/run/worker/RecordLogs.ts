import { appendFileSync, mkdirSync, rmSync, statSync, truncateSync } from "node:fs";
import { join } from "node:path";
import type { Account, Outcome } from "../../pipeline/Account.ts";
import { oneLine } from "../../support/text.ts";
import { PRIVATE_FILE_MODE, PRIVATE_FOLDER, cannotWrite } from "../../state/RunStore.ts";
import { labelText } from "../../values/labels.ts";

const OUTCOMES: readonly Outcome[] = ["transferred", "blackholed", "unmatched", "failed"];

/** `<task>-<outcome>.log`: a line for each source record. A log is absent while it is empty. */
export class RecordLogs {
  readonly sizes: Record<string, number> = {};
  readonly #prefix: string;

  /** Cuts off what an earlier attempt wrote after its last checkpoint. */
  constructor(folder: string, taskId: string, checkpointed: Readonly<Record<string, number>>) {
    this.#prefix = join(folder, taskId);
    mkdirSync(folder, PRIVATE_FOLDER);
    for (const outcome of OUTCOMES) {
      const path = this.#pathOf(outcome);
      const size = Math.min(checkpointed[outcome] ?? 0, statSync(path, { throwIfNoEntry: false })?.size ?? 0);
      if (size > 0) truncateSync(path, size);
      else rmSync(path, { force: true });
      this.sizes[outcome] = size;
    }
  }

  append(accounts: readonly Account[]): void {
    const texts: Record<Outcome, string> = { transferred: "", blackholed: "", unmatched: "", failed: "" };
    for (const account of accounts) texts[account.outcome] += `${oneLine(lineOf(account))}\n`;
    for (const outcome of OUTCOMES.filter(one => texts[one] !== "")) {
      const bytes = Buffer.from(texts[outcome]);
      try {
        appendFileSync(this.#pathOf(outcome), bytes, { mode: PRIVATE_FILE_MODE });
      } catch (error) {
        throw cannotWrite(this.#pathOf(outcome), error);
      }
      this.sizes[outcome] += bytes.length;
    }
  }

  #pathOf(outcome: Outcome): string {
    return `${this.#prefix}-${outcome}.log`;
  }
}

function lineOf({ source, outcome, pipeline, cause }: Account): string {
  const record = labelText(source.label());
  if (outcome === "transferred") return `[TRANSFERRED:${pipeline}] ${record}`;
  return outcome === "failed" ? `${record} : ${cause}` : record;
}
