import type { Delivery } from "../../delivery/Delivery.ts";
import { PARTIAL_SOURCE } from "../../delivery/doubts.ts";
import type { Entry } from "../../delivery/Entry.ts";
import type { Target } from "../../delivery/Target.ts";
import type { AccessCheck } from "../../pipeline/AccessCheck.ts";
import { MOVED_KEYS } from "../../delivery/KeyLedger.ts";
import type { RunEnd } from "../../pipeline/Processor.ts";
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
import type { ItemSource } from "../dynamodb/ItemSource.ts";
import type { ItemTarget } from "../dynamodb/ItemTarget.ts";
import { KeySchema } from "../dynamodb/KeySchema.ts";
import { ItemsTarget } from "../dynamodb/TableTarget.ts";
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
export class ExportTarget extends ItemsTarget implements Target<Item>, ItemTarget.Interface, SummaryWarnings.Interface {
  /** No table can have this name. */
  readonly name = "(export)";
  readonly items: Target<Item> = this;
  readonly place = JOURNAL;
  readonly setting = {
    name: "target.export",
    advice: "To check an export, set it as source.export and verify it against a table.",
  };
  readonly appends = true;
  readonly needsWholeSource = true;
  readonly home: JournalHome.Interface = {
    journal: JOURNAL,
    checkpointEveryMs: CHECKPOINT_EVERY_MS,
    write: (chunk, gzipped, lines) => this.#writeFile(chunk, gzipped, lines),
  };
  readonly #warnings: string[] = [];
  #claimed?: Promise<unknown>;

  constructor(
    private readonly writer: ExportWriter,
    private readonly run: TransferContext.Interface,
    private readonly store: RunStore,
    private readonly delivery: Delivery.Interface,
    private readonly source: ItemSource.Interface | undefined,
  ) {
    super();
  }

  async open(): Promise<void> {
    const definition = this.schema ? undefined : await this.source?.describe();
    if (definition) this.schema = new KeySchema(definition);
  }

  async put(entries: readonly Entry<Item>[]): Promise<void> {
    // A worker with no orchestrator would leave files that nothing completes.
    await (this.#claimed ??= this.writer.ownClaim());
    for (const { key, value, account } of entries) {
      if (!account) throw new UserError("Only the writes of a record can go to an export. Use ctx.putRecord.");
      if (this.schema && key === "") account.measure(KEYLESS);
      account.saveUnlessFailed(JOURNAL, `{"Item":${value.line()}}`);
    }
  }

  async checkAccess(): Promise<AccessCheck.Entry[]> {
    const entry = await checkFolder("target", this.writer.folder, this.writer.check());
    const sources = (await this.source?.checkAccess()) ?? [];
    const ttl = sources.every(({ status }) => status === "ok") ? await this.source?.checkTtl?.() : [];
    return [...sources, entry, ...(ttl ?? [])];
  }

  beforeRun(): Promise<void> {
    return this.delivery.unlessPlanning(async () => {
      // The preflight lets a run go on when it got no answer.
      await this.writer.check();
      await this.writer.take();
    });
  }

  async afterRun({ complete }: RunEnd): Promise<void> {
    if (complete) await this.delivery.unlessPlanning(() => this.#finish());
  }

  async #finish(): Promise<void> {
    const { writer, store, run } = this;
    if ((await writer.sealedBy()) === run.runId) return;
    await writer.check();
    const states = await readCheckpoints(store, (await readManifest(store)).tasks);
    const { metrics, failed, unmatched, blackholed } = sumTallies(states.map(({ checkpoint }) => checkpoint.tally));
    const earlier = (await writer.ownClaim()).contents;
    const files = new Map([...(earlier?.files ?? []), ...(await this.#filesOf(states))].map(file => [file.name, file]));
    const fitsDefinition = !metrics[KEYLESS] && earlier?.fitsDefinition !== false;
    const definition = fitsDefinition ? await this.source?.describe({ fully: true }) : undefined;
    const uniqueKeys = definition !== undefined && !metrics[MOVED_KEYS] && earlier?.uniqueKeys !== false;
    const leftOut = sumCounts(unmatched) + sumCounts(blackholed);
    const isPartial = earlier?.isPartial || metrics[PARTIAL_SOURCE] > 0 || leftOut > 0;
    const contents: Contents = { files: [...files.values()], uniqueKeys, fitsDefinition, isPartial };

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
