import { MigrationConfig, required } from "../../config/MigrationConfig.ts";
import { Abstraction } from "../../di/index.ts";
import { missingObject } from "../../stores/s3/objectErrors.ts";
import { SourceS3Client } from "../../stores/s3/S3Client.ts";
import { LocalePolicy, type LocalePolicyImpl } from "../locales/LocalePolicy.ts";
import { RecentCache } from "../RecentCache.ts";
import {
  attribute,
  isText,
  ROOT_TENANT,
  scopePrefix,
  withoutRevision,
  type Attributes,
  type Scope,
} from "../records.ts";
import { SourceProject } from "../SourceProject.ts";
import type { ImageMetadata } from "./imageMetadata.ts";

/** Above the number of files in one scanned page. */
const CACHED_FILES = 1000;

/** Each costs a file look-ups. The ids that tenants share are those that v5 installs, so the first few have them. */
const CLAIMING_TENANTS = 10;

/** What a file entry says about its object. */
export interface FileEntry {
  readonly id: string;
  readonly key: string;
  readonly isImage: boolean;
}

/** Undefined when the record names no id or no S3 key. */
export function fileEntryOf(record: Attributes): FileEntry | undefined {
  const id = attribute(record, "id") ?? attribute(record, "entryId");
  const { "text@key": key, "text@type": type } = attribute(record, "values") ?? {};
  if (!isText(id) || !isText(key)) return undefined;
  return { id: withoutRevision(id), key, isImage: /^image\/(?!.*(svg|xml))/.test(type) };
}

export const metadataKey = (id: string): string => `FileManager/File/${id}/Metadata`;

/** Cached reads of the source bucket, so that the rows of one file share them. */
export class SourceFilesImpl {
  readonly #objects = new RecentCache<Promise<{ key: string; size: number } | null>>(CACHED_FILES);
  readonly #images = new RecentCache<Promise<ImageMetadata>>(CACHED_FILES);
  readonly #claimants = new RecentCache<Promise<Attributes | undefined>>(CACHED_FILES);

  constructor(
    private readonly config: MigrationConfig.Interface,
    private readonly project: SourceProject.Interface,
    private readonly policy: LocalePolicyImpl,
    private readonly client: SourceS3Client.Interface,
  ) {}

  /** The key of the file's object. Rejects when there is none. */
  async keyOf(file: FileEntry): Promise<string> {
    const object = await this.#find(file);
    if (!object) throw missingObject(this.#bucket, file.key);
    return object.key;
  }

  image(file: FileEntry): Promise<ImageMetadata> {
    return this.#images.get(`${file.id} ${file.key}`, async () => {
      const object = await this.#find(file);
      if (!object) return { metadata: {}, problem: "it is not in the source bucket" };
      const { readImageMetadata } = await import("./imageMetadata.ts");
      return readImageMetadata(object.size, (start, length) =>
        this.client.getObject(this.#bucket, object.key, { start, end: start + length - 1 }),
      );
    });
  }

  /**
   * v6 has one metadata record for a file id across all tenants, and v5 seeds every tenant with the same ids. This is
   * the entry that has the first claim to the id, if another has: one in an earlier tenant, or in an earlier locale.
   */
  claimant({ id }: FileEntry, scope: Scope): Promise<Attributes | undefined> {
    return this.#claimants.get(scopePrefix(scope) + id, async () => {
      for (const other of await this.#scopesBefore(scope)) {
        const entry = await this.project.latest(other, id);
        if (entry && fileEntryOf(entry)) return entry;
      }
      return undefined;
    });
  }

  async #scopesBefore(scope: Scope): Promise<Scope[]> {
    const tenants = scope.tenant === ROOT_TENANT ? [] : await this.project.tenants();
    const scopes: Scope[] = [];
    for (const tenant of tenants.slice(0, CLAIMING_TENANTS)) {
      if (tenant === scope.tenant) break;
      scopes.push(...(await this.policy.transferred(tenant)));
    }
    return [...scopes, ...(await this.policy.before(scope))];
  }

  get #bucket(): string {
    return required(this.config.source.s3?.bucket, "source.s3.bucket", "Webiny's files");
  }

  #find({ id, key: ownKey }: FileEntry): Promise<{ key: string; size: number } | null> {
    return this.#objects.get(`${id} ${ownKey}`, async () => {
      const metadata = await this.project.row(`KV#global:${metadataKey(id)}`, "A");
      const key = metadata?.data?.value?.bucketKey || ownKey;
      const info = await this.client.head(this.#bucket, key);
      return info && { key, size: info.size };
    });
  }
}

export const SourceFiles = new Abstraction<SourceFilesImpl>("SourceFiles");
SourceFiles.createImplementation({
  implementation: SourceFilesImpl,
  dependencies: [MigrationConfig, SourceProject, LocalePolicy, SourceS3Client],
});
