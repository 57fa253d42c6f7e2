import { posix } from "node:path";
import { MigrationConfig } from "../../config/MigrationConfig.ts";
import { PARTIAL_SOURCE } from "../../delivery/doubts.ts";
import type { AccessCheck } from "../../pipeline/AccessCheck.ts";
import { Logger } from "../../pipeline/Logger.ts";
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
import { CheckedFile } from "./CheckedFile.ts";
import { checkFolder } from "./checkFolder.ts";
import { findExport, type FoundExport } from "./findExport.ts";
import { md5Of } from "./format.ts";
import type { Entry } from "./lines.ts";
import type { DataFile } from "./manifests.ts";
import { openFolder, type Listing, type Folder } from "./Folder.ts";
import { MalformedItem } from "./strictItem.ts";

/** In the run's store: a hash of the files that the run began with. Segments are shares of that list. */
const FILES_PIN = "source-files.md5";

interface Position {
  /** Among the segment's files. It moves on only once a file has proved whole. */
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
    const files = shareOf(found.files, shard);
    const from = (position ?? { file: 0 }) as Position;
    const check = (n: number): Promise<CheckedFile> | undefined => files[n] && awaitedLater(openFile(found, files[n]));

    for (let n = from.file, next = check(n); next; n++) {
      const file: CheckedFile = await next;
      next = check(n + 1);
      const { entries: done = 0, md5 = file.md5 } = n === from.file ? from : {};
      if (md5 !== file.md5)
        throw new UserError(`${file.location} has changed since the run read part of it. Start a new run.`);
      if (file.isPartialScan) {
        this.logger.warn(
          "%s is a scan that stopped before the end of the table. The rest must be in other files.",
          file.location,
        );
      }
      let read = 0;
      for await (const entries of file.entries()) {
        const fresh = entries.slice(Math.max(0, done - read));
        read += entries.length;
        if (fresh.length === 0) continue;
        const records = file.itemsOf(fresh).map((item, at) => recordOf(found, files[n], fresh[at], item));
        yield { records, position: { file: n, entries: read, md5 } satisfies Position };
      }
      // A command whose output was redirected leaves such a file when it fails.
      if (read === 0 && files[n].md5 === undefined) this.logger.warn("%s holds no items.", file.location);
      const isPartial = file.isPartialScan || (read === 0 && files[n].md5 === undefined);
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

/** Largest first, each file goes to the segment that has least so far. */
function shareOf(files: readonly DataFile[], { segment, total }: Shard): DataFile[] {
  const loads = Array.from({ length: Math.min(total, files.length) }, () => 0);
  const weightOf = (file: DataFile): number => 1 + (file.itemCount ?? 0);
  return files
    .toSorted((a, b) => weightOf(b) - weightOf(a))
    .filter(file => {
      let lightest = 0;
      for (let n = 1; n < loads.length; n++) if (loads[n] < loads[lightest]) lightest = n;
      loads[lightest] += weightOf(file);
      return lightest === segment;
    });
}

async function openFile({ folder, loose }: OpenExport, file: DataFile): Promise<CheckedFile> {
  return CheckedFile.open(folder, file, await loose.contextFor(file.name));
}

function recordOf(found: OpenExport, file: DataFile, entry: Entry, item: Item | MalformedItem): SourceRecord {
  const { schema, hasUniqueKeys = false, hasDistinctItems } = found;
  const { bytes, start, end, line } = entry;
  if (item instanceof MalformedItem) {
    return new BadLine({ file: file.name, line, problem: item.message, text: bytes.toString("utf8", start, end) });
  }
  return new ItemRecord(item, schema, hasUniqueKeys, hasDistinctItems);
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
