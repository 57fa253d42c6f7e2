import { MEGABYTE } from "../../config/textFile.ts";
import type { TransferContext } from "../../pipeline/TransferContext.ts";
import { forEachConcurrently } from "../../support/concurrency.ts";
import { UserError } from "../../support/errors.ts";
import type { TableDescription } from "../dynamodb/KeySchema.ts";
import { DATA, DEFINITION, FILE_LIST, FORMAT_VERSION, STARTED, SUMMARY, checksumName, md5Of } from "./format.ts";
import type { FileEntry, Provenance } from "./format.ts";
import { readObject } from "./manifests.ts";
import type { Folder } from "./Folder.ts";

const MAX_CLAIM_BYTES = 128 * MEGABYTE;
const REMOVALS_AT_ONCE = 16;
/** A journal's chunk, or the draft of one that a killed worker left in a directory. */
const OWN_FILE = /\.a[0-9a-f]{10}\.\d+\.json\.gz(\.[0-9a-f]{8}\.draft)?$/;

export interface WrittenFile {
  /** Inside `data`. */
  readonly name: string;
  readonly itemCount: number;
  readonly md5: string;
}

/** All that finished runs have put in an export. */
export interface Contents {
  readonly files: readonly WrittenFile[];
  readonly uniqueKeys: boolean;
  /** Every item has the source table's key, so that table's definition describes them. */
  readonly fitsDefinition: boolean;
  readonly isPartial?: boolean;
}

/** What `_started` holds. `contents` is there once the run has ended with failed records, for its retry to build on. */
interface Claim {
  readonly formatVersion: number;
  readonly runId: string;
  readonly startTime: string;
  readonly contents?: Contents;
}

/** The folder that an export is written to. It belongs to one run and its retries, and is closed by its manifest. */
export class ExportWriter {
  readonly #run: TransferContext.Interface;

  constructor(
    readonly folder: Folder,
    run: TransferContext.Interface,
  ) {
    this.#run = run;
  }

  /** Throws unless this run may write here. */
  async check(): Promise<void> {
    const { folder } = this;
    const { runId, retryOf } = this.#run;
    const [{ files, folders }, claim, sealer] = await Promise.all([folder.list(), this.#claim(), this.sealedBy()]);
    if ((sealer ?? claim?.runId) === runId) return;
    const refuse = (problem: string): UserError => new UserError(`The export at ${folder.locate()} ${problem}.`);
    if (retryOf) {
      if (sealer) throw refuse(`was completed by run ${sealer}, so there is nothing to retry`);
      if (!claim) throw refuse("is gone, and a retry only adds to it. Start a new run");
      if (!claim.contents) throw refuse(`is unfinished. Resume run ${claim.runId} first`);
      if (claim.runId !== retryOf) throw refuse(`was last added to by run ${claim.runId}. Retry that run`);
    } else if (claim && !sealer) {
      const step = claim.contents ? `retry ${claim.runId}` : `--resume ${claim.runId}`;
      throw refuse(`is unfinished. Finish it with ${step}, or delete it, or change target.export.path`);
    } else if (folders.length > 0 || [...files].some(name => !name.startsWith("."))) {
      throw new UserError(
        `${folder.locate()} is not empty, and an export overwrites nothing. Set target.export.path to a new folder.`,
      );
    } else if (!folder.bucket && (await folder.sizeOf("")) !== undefined) {
      throw new UserError(`${folder.locate()} is a file. Set target.export.path to a directory.`);
    }
  }

  /** Of two runs that start at once, one is refused. */
  async take(): Promise<void> {
    const { runId, retryOf } = this.#run;
    const claim: Claim = { formatVersion: FORMAT_VERSION, runId, startTime: new Date().toISOString() };
    if (!retryOf && !(await this.folder.create(STARTED, JSON.stringify(claim)))) await this.check();
  }

  /** The claim that this run works under. */
  async ownClaim(): Promise<Claim> {
    const claim = await this.#claim();
    if (claim && (claim.runId === this.#run.runId || claim.runId === this.#run.retryOf)) return claim;
    throw new UserError(
      `The export at ${this.folder.locate()} was not started by this run. Write an export with the transfer or fleet command, and leave its ${STARTED} file alone.`,
    );
  }

  /** The run that wrote the manifest, if one of ours did. */
  async sealedBy(): Promise<string | undefined> {
    return (await readObject(this.folder, SUMMARY))?.ddbTransfer?.runId;
  }

  /** Leaves the export without a manifest, for a retry of this run to complete. */
  async leaveOpen(contents: Contents): Promise<void> {
    const claim: Claim = { ...(await this.ownClaim()), runId: this.#run.runId, contents };
    await this.folder.write(STARTED, JSON.stringify(claim));
  }

  /**
   * Removes our data files that do not count, and writes the manifests, the summary last. Resolves to the names of
   * the files under `data` that are not ours.
   */
  async seal({ files, uniqueKeys, isPartial }: Contents, definition: TableDescription | undefined): Promise<string[]> {
    const { folder } = this;
    const { startTime } = await this.ownClaim();
    await this.#sweep(files);
    if (definition) {
      await folder.write(
        DEFINITION,
        `${JSON.stringify({ formatVersion: FORMAT_VERSION, Table: definition }, null, 2)}\n`,
      );
    }
    await this.#writeManifest(
      FILE_LIST,
      files.map(file => this.#entryOf(file)),
    );
    await this.#writeManifest(SUMMARY, [
      {
        version: "2020-06-30",
        startTime,
        endTime: new Date().toISOString(),
        s3Bucket: folder.bucket ?? null,
        s3Prefix: folder.keyOf("").slice(0, -1) || null,
        manifestFilesS3Key: folder.keyOf(FILE_LIST),
        itemCount: files.reduce((sum, file) => sum + file.itemCount, 0),
        outputFormat: "DYNAMODB_JSON",
        ddbTransfer: {
          formatVersion: FORMAT_VERSION,
          runId: this.#run.runId,
          uniqueKeys,
          partial: isPartial || undefined,
        } satisfies Provenance,
      },
    ]);
    // A twin may have added a file since. One that is later still sees the summary, and takes its file back.
    return this.#sweep(files);
  }

  async #sweep(files: readonly WrittenFile[]): Promise<string[]> {
    const { folder } = this;
    const strays = (await folder.at(DATA).list()).files;
    for (const { name } of files) {
      if (!strays.delete(name))
        throw new UserError(`${folder.locate(`${DATA}/${name}`)} is gone. Delete the export and start a new run.`);
    }
    const own = [...strays].filter(name => OWN_FILE.test(name));
    await forEachConcurrently(own, REMOVALS_AT_ONCE, name => folder.remove(`${DATA}/${name}`));
    return [...strays].filter(name => !OWN_FILE.test(name));
  }

  #entryOf({ name, itemCount, md5 }: WrittenFile): FileEntry {
    const etag = Buffer.from(md5, "base64").toString("hex");
    return { itemCount, md5Checksum: md5, etag, dataFileS3Key: this.folder.keyOf(`${DATA}/${name}`) };
  }

  async #writeManifest(name: string, lines: readonly object[]): Promise<void> {
    const text = lines.map(line => `${JSON.stringify(line)}\n`).join("");
    await this.folder.write(checksumName(name), md5Of(text).toString("hex"));
    await this.folder.write(name, text);
  }

  async #claim(): Promise<Claim | undefined> {
    const claim = await readObject(this.folder, STARTED, MAX_CLAIM_BYTES);
    return claim?.formatVersion === FORMAT_VERSION ? (claim as Claim) : undefined;
  }
}
