import { posix } from "node:path";
import { MigrationConfig } from "../../config/MigrationConfig.ts";
import { PARTIAL_SOURCE } from "../../delivery/doubts.ts";
import type { AccessCheck } from "../../pipeline/AccessCheck.ts";
import { Logger } from "../../pipeline/Logger.ts";
import { layoutAt, mixRanges } from "../../pipeline/mixRanges.ts";
import type { Page, SourceEstimate, SourceRecord } from "../../pipeline/Scanner.ts";
import { RunStore } from "../../state/RunStore.ts";
import { awaitedLater } from "../../support/concurrency.ts";
import { UserError } from "../../support/errors.ts";
import { shortened } from "../../support/text.ts";
import type { TypedItem } from "../../values/codec.ts";
import type { Item } from "../../values/Item.ts";
import { ItemRecord } from "../dynamodb/ItemRecord.ts";
import { ItemSource, type Shard } from "../dynamodb/ItemSource.ts";
import { KeySchema, type TableDescription } from "../dynamodb/KeySchema.ts";
import { Tables } from "../dynamodb/Tables.ts";
import { LooseFiles } from "../files/LooseFiles.ts";
import { S3Clients } from "../s3/S3Client.ts";
import { BadLine, type SavedBadLine } from "./BadLine.ts";
import { CheckedFile, MAX_HELD_BYTES } from "./CheckedFile.ts";
import { checkFolder } from "./checkFolder.ts";
import { findExport, type FoundExport } from "./findExport.ts";
import { md5Of } from "./format.ts";
import type { Entry } from "./lines.ts";
import type { DataFile } from "./manifests.ts";
import { openFolder, type Listing, type Folder } from "./Folder.ts";
import { rangesOf } from "./shares.ts";
import { MalformedItem } from "./strictItem.ts";

/** In the run's store: a hash of the files that the run began with. Segments are shares of that list. */
const FILES_PIN = "source-files.md5";

interface Position {
  /** Among the files of the segment, or of its range. It moves on only once a file has proved whole. */
  readonly file: number;
  /** How many of that file's entries are done, and the checksum that it had then. */
  readonly entries?: number;
  readonly md5?: string;
}

type OpenExport = FoundExport & { readonly schema: KeySchema | undefined; readonly loose: LooseFiles };

/** Reads `source.export`. Each file belongs to one segment. */
export class ExportSource implements ItemSource.Interface {
  readonly #folder: Folder;
  #export?: Promise<OpenExport>;
  #access?: Promise<AccessCheck.Entry[]>;

  constructor(
    private readonly config: MigrationConfig.Interface,
    s3: S3Clients.Interface,
    private readonly tables: Tables.Interface,
    private readonly store: RunStore,
    private readonly logger: Logger.Interface,
  ) {
    this.#folder = openFolder(config.source.export!.path, s3.open("source"));
  }

  async *pages(shard: Shard, position?: unknown): AsyncIterable<Page> {
    const found = await this.#open();
    await this.store.create(FILES_PIN, pinOf(found));
    await this.#refuseIfChanged(found);
    const lists = rangesOf(found.files, shard, layoutAt(shard.ranges, position)?.count ?? 1);
    const read = (range: number, from: unknown, pageRecords = (): number => Infinity): AsyncIterable<Page> =>
      this.#pagesOf(found, lists[range], (from ?? { file: 0 }) as Position, { lists: lists.length, pageRecords });
    yield* lists.length === 1 ? read(0, position) : mixRanges({ count: lists.length, position, read });
  }

  /** `lists` of files are being read at once, and share the memory. */
  async *#pagesOf(
    found: OpenExport,
    files: readonly DataFile[],
    from: Position,
    { lists, pageRecords }: { lists: number; pageRecords: () => number },
  ): AsyncIterable<Page> {
    const check = (n: number): Promise<CheckedFile> => awaitedLater(openFile(found, files[n], MAX_HELD_BYTES / lists));

    for (let n = from.file, next: Promise<CheckedFile> | undefined; n < files.length; n++) {
      const file: CheckedFile = await (next ?? check(n));
      next = lists === 1 && n + 1 < files.length ? check(n + 1) : undefined;
      const { entries: done = 0, md5 = file.md5 } = n === from.file ? from : {};
      if (md5 !== file.md5)
        throw new UserError(`${file.location} has changed since the run read part of it. Start a new run.`);
      if (file.isPartialScan) {
        this.logger.warn(
          "%s is a scan that stopped before the end of the table. The rest must be in other files.",
          file.location,
        );
      }
      if (file.isFiltered) this.logger.warn("%s is a scan with a filter, and not the whole table.", file.location);
      let read = 0;
      for await (const entries of file.entries()) {
        for (let taken = Math.max(0, done - read); taken < entries.length;) {
          const fresh = entries.slice(taken, taken + pageRecords());
          taken += fresh.length;
          const records = file.itemsOf(fresh).map((item, at) => recordOf(found, files[n], fresh[at], item));
          yield { records, position: { file: n, entries: read + taken, md5 } satisfies Position };
        }
        read += entries.length;
      }
      // A command whose output was redirected leaves such a file when it fails.
      const isEmpty = read === 0 && files[n].md5 === undefined;
      if (isEmpty) this.logger.warn("%s holds no items.", file.location);
      const isPartial = found.isPartial || file.isPartialScan || file.isFiltered || isEmpty;
      yield {
        records: [],
        position: { file: n + 1 } satisfies Position,
        metrics: isPartial ? { [PARTIAL_SOURCE]: 1 } : undefined,
      };
    }
  }

  async revive(saved: { Item: TypedItem } | { badLine: SavedBadLine }): Promise<SourceRecord> {
    return "badLine" in saved ? new BadLine(saved.badLine) : ItemRecord.revive(saved, (await this.#open()).schema);
  }

  checkAccess(): Promise<AccessCheck.Entry[]> {
    return (this.#access ??= this.#checkAccess());
  }

  async estimate(): Promise<SourceEstimate> {
    return { records: (await this.#open()).itemCount };
  }

  async describe(): Promise<TableDescription | undefined> {
    return (await this.#open()).loose.definition();
  }

  #open(): Promise<OpenExport> {
    const { source, target } = this.config;
    return (this.#export ??= findExport(this.#folder, source.export).then(async found => {
      if (!found) throw new UserError(`There is nothing at ${this.#folder.locate()}. Check source.export.path.`);
      const table = target.dynamodb && this.tables.open("target", target.dynamodb.tableName);
      const loose = new LooseFiles(found, source.export!, table, this.logger);
      const like = await loose.labelledLike();
      return { ...found, loose, schema: like && new KeySchema(like) };
    }));
  }

  async #checkAccess(): Promise<AccessCheck.Entry[]> {
    return [await checkFolder("source", this.#folder, this.#inspect())];
  }

  async #inspect(): Promise<string | undefined> {
    const found = await this.#open();
    await this.#refuseIfChanged(found);
    if (found.itemCount !== undefined) await refuseIfFilesLack(found);
    if (found.ignored?.length) {
      const names = shortened(found.ignored.join(", "), 300);
      this.logger.warn("Only files of one kind directly in %s are read, and not: %s", found.folder.locate(), names);
    }
    return found.loose.check();
  }

  async #refuseIfChanged(found: FoundExport): Promise<void> {
    const pin = (await this.store.read(FILES_PIN))?.toString();
    if (pin === undefined || pin === pinOf(found)) return;
    throw new UserError(
      `The files at ${found.folder.locate()} are not those that the run began with. Put them back, or start a new run.`,
    );
  }
}
ItemSource.createImplementation({
  implementation: ExportSource,
  dependencies: [MigrationConfig, S3Clients, Tables, RunStore, Logger],
});

function pinOf({ files }: FoundExport): string {
  return md5Of(JSON.stringify(files)).toString("hex");
}

async function openFile({ folder, loose }: OpenExport, file: DataFile, maxHeldBytes: number): Promise<CheckedFile> {
  return CheckedFile.open(folder, file, await loose.contextFor(file.name), maxHeldBytes);
}

function recordOf(found: OpenExport, file: DataFile, entry: Entry, item: Item | MalformedItem): SourceRecord {
  const { schema, hasUniqueKeys = false, hasDistinctItems } = found;
  const { bytes, start, end, line } = entry;
  if (item instanceof MalformedItem) {
    return new BadLine({ file: file.name, line, problem: item.message, text: bytes.toString("utf8", start, end) });
  }
  const record = new ItemRecord(item, schema, { isUnique: hasUniqueKeys, isDistinct: hasDistinctItems });
  if (file.md5 === undefined) record.origin = `${file.name}:${line}`;
  return record;
}

async function refuseIfFilesLack({ folder, files }: FoundExport): Promise<void> {
  const listings = new Map<string, Listing>();
  const lacking: string[] = [];
  for (const { name } of files) {
    const { dir, base } = posix.parse(name);
    if (!listings.has(dir)) listings.set(dir, await (dir ? folder.at(dir) : folder).list());
    if (!listings.get(dir)!.files.has(base)) lacking.push(name);
  }
  if (lacking.length === 0) return;
  throw new UserError(
    `The export at ${folder.locate()} lacks ${lacking.length} of its ${files.length} data files: ${shortened(lacking.join(", "), 400)}. Copy the whole export.`,
  );
}
