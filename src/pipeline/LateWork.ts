import { setTimeout as sleep } from "node:timers/promises";
import { UserError } from "../support/errors.ts";
import type { PlainItem } from "../values/codec.ts";
import type { Item } from "../values/Item.ts";
import { toItem } from "../values/lazyRecord.ts";
import type { RecordState } from "./context.ts";
import type { Logger } from "./Logger.ts";
import { count, type Counts } from "./Tally.ts";

const ADVICE = "Await it: use for…of or Promise.all in place of forEach(async …).";
const WATCHED_PER_PIPELINE = 10;
/** How long a shard's end waits for timers and requests that users' code has left running. */
const LINGER_MS = 2000;
const LINGER_STEP_MS = 10;

function activeResources(): Counts {
  const counts: Counts = {};
  for (const kind of process.getActiveResourcesInfo()) count(counts, kind);
  return counts;
}

function itemOf({ record }: RecordState): Item | undefined {
  try {
    return toItem(record as PlainItem);
  } catch {
    return undefined;
  }
}

/** Makes known what a transformer does for a record after it has returned, which is too late to be written. */
export class LateWork {
  readonly #logger: Logger.Interface;
  readonly #resources = activeResources();
  readonly #seen = new Map<string, number>();
  /** Comparing every record would double the cost of encoding, and a forgotten `await` shows in the first few. */
  #watched: { state: RecordState; item: Item | undefined }[] = [];
  #flushes = 0;
  #mayLinger = false;
  #error?: UserError;

  constructor(logger: Logger.Interface) {
    this.#logger = logger;
  }

  /** Fails the record or, if that has been counted already, the run. */
  refuse({ account, blackholed }: RecordState, what: string): void {
    if (blackholed || account.outcome === "failed") return;
    const problem = `A transformer ${what} after it had returned.`;
    if (!account.isSettled) return account.fail(`${problem} ${ADVICE}`);
    this.#error ??= new UserError(
      `${problem} The record ${account.source.label().key} was written without that, as others may have been. ` +
        `${ADVICE} Then start a new run: a resume would not go back to them.`,
    );
  }

  /** For a record whose transformers have just ended. */
  watch(state: RecordState): void {
    const { account, source } = state;
    // A stream's reader never rests.
    this.#mayLinger = source.changeOf === undefined;
    const seen = this.#seen.get(account.pipeline!) ?? 0;
    if (seen >= WATCHED_PER_PIPELINE || !state.isOpen || state.blackholed) return;
    this.#seen.set(account.pipeline!, seen + 1);
    // An object that serves many records is meant to change.
    const others = this.#watched.filter(other => other.state.record !== state.record);
    this.#watched = others.length < this.#watched.length ? others : [...others, { state, item: itemOf(state) }];
    if (others === this.#watched) this.#seen.set(account.pipeline!, WATCHED_PER_PIPELINE);
  }

  /** Before pages are counted. */
  check(): void {
    if (this.#error) throw this.#error;
    if (Number.isInteger(Math.log2(++this.#flushes))) this.#compare();
  }

  /** Before the last pages are counted: the process is about to exit, and late work would go with it unnoticed. */
  async linger(): Promise<void> {
    const isBusy = (): boolean =>
      Object.entries(activeResources()).some(([kind, active]) => active > (this.#resources[kind] ?? 0));
    for (let waited = 0; this.#mayLinger && waited < LINGER_MS && isBusy(); waited += LINGER_STEP_MS) {
      await sleep(LINGER_STEP_MS);
    }
    this.#compare();
  }

  #compare(): void {
    const changed = this.#watched.find(
      ({ state, item }) => item && state.account.outcome !== "failed" && !itemOf(state)?.bytes.equals(item.bytes),
    );
    if (!changed) return;
    this.#watched = [];
    this.#logger.warn(
      'Records of the pipeline "%s" are changed after their transformers have returned, and such a change is not written. %s',
      changed.state.account.pipeline,
      ADVICE,
    );
  }
}
