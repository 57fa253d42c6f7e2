import type { AccessCheck } from "../../pipeline/AccessCheck.ts";
import type { Account } from "../../pipeline/Account.ts";
import { MOVED_KEYS, type KeyLedger } from "../../delivery/KeyLedger.ts";
import type { Inventory, RunEnd } from "../../pipeline/Processor.ts";
import type { SummaryWarnings } from "../../pipeline/SummaryWarnings.ts";
import { sumCounts, sumTallies } from "../../pipeline/Tally.ts";
import type { TransferContext } from "../../pipeline/TransferContext.ts";
import { readCheckpoints, type TaskState } from "../../state/checkpoint.ts";
import { readDocument, writeDocument } from "../../state/documents.ts";
import { chunkPath, committedChunks, type JournalHome } from "../../state/journals.ts";
import { readManifest } from "../../state/manifest.ts";
import type { RunStore } from "../../state/RunStore.ts";
import { forEachConcurrently } from "../../support/concurrency.ts";
import { UserError } from "../../support/errors.ts";
import { shortened } from "../../support/text.ts";
import type { Item } from "../../values/Item.ts";
import { enterInLedger } from "../dynamodb/enterInLedger.ts";
import { ItemRecord } from "../dynamodb/ItemRecord.ts";
import type { ItemSource } from "../dynamodb/ItemSource.ts";
import type { ItemTarget } from "../dynamodb/ItemTarget.ts";
import { KeySchema } from "../dynamodb/KeySchema.ts";
import { encodeWrites, type TableWrite } from "../dynamodb/writes.ts";
import { checkFolder } from "./checkFolder.ts";
import type { Contents, ExportWriter, WrittenFile } from "./ExportWriter.ts";
import { DATA, DEFINITION, SUMMARY, md5Of } from "./format.ts";

const JOURNAL = "export";
const KEYLESS = "exportedWithoutKey";
/** Every checkpoint ends a data file, and DynamoDB's import takes only so many. */
const CHECKPOINT_EVERY_MS = 15_000;
const MAX_IMPORT_FILES = 50_000;
const READS_AT_ONCE = 16;

/** Where the run's store keeps a data file's count and checksum until the manifest is written. */
const receiptOf = (chunk: string): string => chunkPath(JOURNAL, `${chunk}.receipt.json`);

/**
 * Writes `target.export`. Items are lines of a journal whose chunks are the data files, so a file counts only once a
 * checkpoint lists it, and neither a resume nor a twin of a worker can repeat a record.
 */
export class ExportTarget implements ItemTarget.Interface, SummaryWarnings.Interface {
  /** No table can have this name. */
  readonly name = "(export)";
  readonly home: JournalHome.Interface = {
    journal: JOURNAL,
    checkpointEveryMs: CHECKPOINT_EVERY_MS,
    write: (chunk, gzipped, lines) => this.#writeFile(chunk, gzipped, lines),
  };
  readonly #warnings: string[] = [];
  #started?: Promise<KeySchema | undefined>;

  constructor(
    private readonly writer: ExportWriter,
    private readonly run: TransferContext.Interface,
    private readonly store: RunStore,
    private readonly ledger: KeyLedger.Interface,
    private readonly source: ItemSource.Interface | undefined,
  ) {}

  async write(writes: readonly TableWrite[]): Promise<void> {
    const schema = await (this.#started ??= this.#start());
    // As in a table, the last of one record's writes to a key wins. Those of different records collide, and all stay.
    const byAccount = new Map<Account, Map<string | Item, Item>>();
    for (const { item, account } of encodeWrites(writes)) {
      if (!account) throw new UserError("Only the writes of a record can go to an export. Use ctx.putRecord.");
      byAccount.set(account, (byAccount.get(account) ?? new Map()).set(keyIfAny(schema, item) ?? item, item));
    }
    for (const [account, items] of byAccount) {
      for (const [key, item] of items) {
        if (typeof key === "string") enterInLedger(this.ledger, JOURNAL, schema!, { item, account, key }, true);
        else if (schema) account.measure(KEYLESS);
        if (!this.run.dryRun) account.saveUnlessFailed(JOURNAL, new ItemRecord(item, schema, false).serialize());
      }
    }
  }

  async checkAccess(): Promise<AccessCheck.Entry[]> {
    this.#refuseUnfitRun();
    const entry = await checkFolder("target", this.writer.folder, this.writer.check());
    return [...((await this.source?.checkAccess()) ?? []), entry];
  }

  inventories(): Inventory[] {
    return [];
  }

  async beforeRun(): Promise<void> {
    if (this.run.dryRun) return;
    // The preflight lets a run go on when it got no answer.
    await this.writer.check();
    await this.writer.take();
  }

  async afterRun({ complete }: RunEnd): Promise<void> {
    const { writer, store, run } = this;
    if (!complete || run.dryRun || (await writer.sealedBy()) === run.runId) return;
    await writer.check();
    const states = await readCheckpoints(store, (await readManifest(store)).tasks);
    const { metrics, failed } = sumTallies(states.map(({ checkpoint }) => checkpoint.tally));
    const earlier = (await writer.ownClaim()).contents;
    const files = new Map([...(earlier?.files ?? []), ...(await this.#filesOf(states))].map(file => [file.name, file]));
    const fitsDefinition = !metrics[KEYLESS] && earlier?.fitsDefinition !== false;
    const definition = fitsDefinition ? await this.source?.describe({ fully: true }) : undefined;
    const uniqueKeys = definition !== undefined && !metrics[MOVED_KEYS] && earlier?.uniqueKeys !== false;
    const contents: Contents = { files: [...files.values()], uniqueKeys, fitsDefinition };

    if (sumCounts(failed) > 0) {
      this.#warnings.push(
        `The export lacks the failed records, so it has no ${SUMMARY} and cannot be loaded. A retry that leaves none completes it.`,
      );
      return writer.leaveOpen(contents);
    }
    const foreign = await writer.seal(contents, definition);
    if (foreign.length > 0) {
      this.#warnings.push(
        `These files in ${writer.folder.locate(DATA)} are not part of the export: ${shortened(foreign.join(", "), 300)}. Move them before DynamoDB's import, which reads every file there.`,
      );
    }
    if (!fitsDefinition) {
      this.#warnings.push(
        `Some items lack the source table's key, so they were not checked for collisions and the export has no ${DEFINITION}.`,
      );
    }
    if (files.size > MAX_IMPORT_FILES) {
      this.#warnings.push(
        `The export has ${files.size} data files, and DynamoDB's import takes ${MAX_IMPORT_FILES}. Load it with source.export.`,
      );
    }
  }

  warningsFor(): readonly string[] {
    return this.#warnings;
  }

  #refuseUnfitRun(): void {
    const { command, partial, dryRun } = this.run;
    const problem =
      (command === "verify" &&
        "verify cannot compare with target.export. Set the export as source.export, and verify it against a table") ||
      (command === "follow" && "follow cannot apply changes to target.export. Set target.dynamodb") ||
      (partial &&
        !dryRun &&
        "An export of part of the source would pass for a whole one. Drop --segments and --limit, or filter in the preset");
    if (problem) throw new UserError(`${problem}.`);
  }

  /** A worker with no orchestrator would leave files that nothing completes. */
  async #start(): Promise<KeySchema | undefined> {
    if (!this.run.dryRun) await this.writer.ownClaim();
    const definition = await this.source?.describe();
    return definition && new KeySchema(definition);
  }

  async #writeFile(name: string, gzipped: Buffer, itemCount: number): Promise<void> {
    const { folder } = this.writer;
    const isSealed = async (): Promise<boolean> => (await folder.sizeOf(SUMMARY)) !== undefined;
    const tooLate = (): UserError =>
      new UserError(`The export at ${folder.locate()} is already complete, and takes no more files.`);
    if (await isSealed()) throw tooLate();
    const receipt: WrittenFile = { name, itemCount, md5: md5Of(gzipped).toString("base64") };
    await folder.write(`${DATA}/${name}`, gzipped);
    if (await isSealed()) {
      // No checkpoint lists the file yet, so the manifest does not. DynamoDB's import would read it all the same.
      await folder.remove(`${DATA}/${name}`);
      throw tooLate();
    }
    await writeDocument(this.store, receiptOf(name), receipt);
  }

  async #filesOf(states: readonly TaskState[]): Promise<WrittenFile[]> {
    const files: WrittenFile[] = [];
    await forEachConcurrently(committedChunks(states, JOURNAL).entries(), READS_AT_ONCE, async ([n, chunk]) => {
      const receipt = await readDocument<WrittenFile>(this.store, receiptOf(chunk));
      if (!receipt) throw new UserError(`${this.store.location}/${receiptOf(chunk)} is missing. Start a new run.`);
      files[n] = receipt;
    });
    return files;
  }
}

function keyIfAny(schema: KeySchema | undefined, item: Item): string | undefined {
  try {
    return schema?.keyOf(item);
  } catch {
    return undefined;
  }
}
