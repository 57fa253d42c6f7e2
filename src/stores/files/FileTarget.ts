import { isAscii } from "node:buffer";
import type { Delivery } from "../../delivery/Delivery.ts";
import type { Entry } from "../../delivery/Entry.ts";
import type { Target } from "../../delivery/Target.ts";
import { probeAccess, type AccessCheck } from "../../pipeline/AccessCheck.ts";
import type { Account } from "../../pipeline/Account.ts";
import type { SummaryWarnings } from "../../pipeline/SummaryWarnings.ts";
import { sumCounts, sumTallies } from "../../pipeline/Tally.ts";
import type { TransferContext } from "../../pipeline/TransferContext.ts";
import { readCheckpoints, type TaskState } from "../../state/checkpoint.ts";
import { readJournal, readJournalBytes } from "../../state/journals.ts";
import { openRunStore, readManifest } from "../../state/manifest.ts";
import type { RunStore } from "../../state/RunStore.ts";
import { UserError } from "../../support/errors.ts";
import type { Item } from "../../values/Item.ts";
import type { ItemSource } from "../dynamodb/ItemSource.ts";
import type { ItemTarget } from "../dynamodb/ItemTarget.ts";
import { KeySchema } from "../dynamodb/KeySchema.ts";
import { ItemsTarget } from "../dynamodb/TableTarget.ts";
import { Census, NESTED } from "./write/Census.ts";
import { fileContent, lineOf, type FileSpec } from "./write/fileContent.ts";
import type { Content, OutputFile } from "./write/OutputFile.ts";
import { changesInside } from "./write/plainText.ts";

const ITEMS_JOURNAL = "file";
/** A line for each attribute's type, when a worker first sees it. */
const CENSUS_JOURNAL = "attributes";
/** A retry puts the file together from those of the runs before it too. */
export const FILE_JOURNALS = [ITEMS_JOURNAL, CENSUS_JOURNAL];
const NOT_ASCII = "itemsNotAscii";
/** In the run's store from just before the file is created, so a resume knows that the file may be its own. */
const CREATING = "creating-file";
/** As many as a spreadsheet has. */
const MAX_COLUMNS = 16_384;

interface Part {
  readonly runId: string;
  readonly store: RunStore;
  readonly states: readonly TaskState[];
}

/**
 * Writes one file. Workers keep its items in a journal, where each counts once however the run is resumed, and the
 * orchestrator puts the file together when no record is missing.
 */
export class FileTarget extends ItemsTarget implements Target<Item>, ItemTarget.Interface, SummaryWarnings.Interface {
  /** No table can have this name. */
  readonly name = "(file)";
  readonly items: Target<Item> = this;
  readonly place = "file";
  readonly setting = {
    name: "a file",
    advice: "To check a file, make it the source: verify <file> ddb:<table>.",
  };
  readonly appends = true;
  readonly #census = new Census();
  readonly #warnings: string[] = [];
  #opened?: Promise<void>;

  constructor(
    private readonly spec: FileSpec,
    private readonly file: OutputFile,
    private readonly run: TransferContext.Interface,
    private readonly store: RunStore,
    private readonly delivery: Delivery.Interface,
    private readonly source: ItemSource.Interface | undefined,
  ) {
    super();
  }

  open(): Promise<void> {
    return (this.#opened ??= (async () => {
      const definition = await this.source?.describe();
      if (definition) this.schema = new KeySchema(definition);
    })());
  }

  async put(entries: readonly Entry<Item>[]): Promise<void> {
    for (const { value, account } of await this.inspect(entries)) {
      account!.saveUnlessFailed(ITEMS_JOURNAL, lineOf(value, this.spec));
    }
  }

  async inspect(entries: readonly Entry<Item>[]): Promise<readonly Entry<Item>[]> {
    for (const { value, account } of entries) {
      if (!account) throw new UserError("Only the writes of a record can go to a file. Use ctx.putRecord.");
      if (this.spec.format !== "typed") this.#survey(value, account);
    }
    return entries;
  }

  async checkAccess(): Promise<AccessCheck.Entry[]> {
    const unfinished = (await this.#retriedRuns()).find(({ states }) => !isDone(states));
    if (unfinished) throw new UserError(`A file needs all of run ${unfinished.runId}. Resume that run first.`);
    const hints = {
      denied: "Allow s3:ListBucket, GetObject and PutObject on it for the target credentials.",
      missing: "Check the bucket in target.export.path.",
      unknown: "Check the network, target.region and target.export.endpoint.",
    };
    const exists = this.file.exists();
    const isTaken = await exists.catch(error => (error instanceof UserError ? Promise.reject(error) : false));
    if (isTaken && !(await this.store.read(CREATING))) throw this.#taken();
    const entry = await probeAccess(`The target file: ${this.file.location}`, hints, () => exists);
    return [...((await this.source?.checkAccess()) ?? []), entry];
  }

  async afterRun(): Promise<void> {
    const own = await partOf(this.run.runId, this.store);
    if (!isDone(own.states)) return;
    const parts = [...(await this.#retriedRuns()), own];
    const census = new Census();
    for (const { store, states } of parts) {
      for await (const lines of readJournal(store, states, CENSUS_JOURNAL)) {
        for (const line of lines) census.add(...(JSON.parse(line) as [string, string]));
      }
    }
    this.#refuseTooWide(census);
    this.#warnings.push(...census.losses(this.spec.format!));
    await this.delivery.unlessPlanning(async () => {
      if (sumCounts(tallyOf(own).failed) === 0) return this.#create(parts, census);
      this.#warnings.push(
        `Nothing was written to ${this.file.location}, since it would lack the failed records. A retry that leaves none writes it.`,
      );
    });
  }

  warningsFor(): readonly string[] {
    return this.#warnings;
  }

  async #create(parts: readonly Part[], census: Census): Promise<void> {
    await this.open();
    async function* lines(): AsyncIterable<Buffer> {
      for (const { store, states } of parts) yield* readJournalBytes(store, states, ITEMS_JOURNAL);
    }
    const isAllAscii = parts.every(part => !tallyOf(part).metrics[NOT_ASCII]);
    const content = (): Content =>
      fileContent(this.spec, { lines: lines(), census, keyNames: this.schema?.names, isAscii: isAllAscii });
    await this.store.write(CREATING, "");
    if (!(await this.file.exists()) && (await this.file.create(content()))) return;
    if (!(await this.file.holds(content()))) throw this.#taken();
  }

  #survey(item: Item, account: Account): void {
    const note = (name: string, type: string): void => {
      if (this.#census.add(name, type)) account.save(CENSUS_JOURNAL, JSON.stringify([name, type]));
    };
    for (const [name, value] of Object.entries(item.typed())) {
      note(name, Object.keys(value)[0]);
      if (this.spec.format === "plain" && changesInside(value)) note(name, NESTED);
    }
    if (!isAscii(item.bytes) || item.bytes.includes("\\u")) account.measure(NOT_ASCII);
    this.#refuseTooWide(this.#census);
  }

  #refuseTooWide({ size }: Census): void {
    if (this.spec.format !== "csv" || size <= MAX_COLUMNS) return;
    throw new UserError(`The items have more than ${MAX_COLUMNS} attribute names, the limit for CSV. Write JSON.`);
  }

  /** Oldest first. They hold the items that did not fail. */
  async #retriedRuns(): Promise<Part[]> {
    const parts: Part[] = [];
    for (let runId = this.run.retryOf; runId; runId = (await readManifest(openRunStore(runId))).retryOf) {
      parts.unshift(await partOf(runId, openRunStore(runId)));
    }
    return parts;
  }

  #taken(): UserError {
    return new UserError(`${this.file.location} exists, and a file is never overwritten. Delete it, or name another.`);
  }
}

async function partOf(runId: string, store: RunStore): Promise<Part> {
  return { runId, store, states: await readCheckpoints(store, (await readManifest(store)).tasks) };
}

function isDone(states: readonly TaskState[]): boolean {
  return states.every(({ checkpoint }) => checkpoint.done);
}

function tallyOf({ states }: Part): ReturnType<typeof sumTallies> {
  return sumTallies(states.map(({ checkpoint }) => checkpoint.tally));
}
