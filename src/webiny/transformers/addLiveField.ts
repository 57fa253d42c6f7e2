import { Abstraction } from "../../di/index.ts";
import { createTransformer } from "../../pipeline/transformers.ts";
import { Notes, noteWithKey, sourcePk, type TableContext } from "../context.ts";
import { isFileModel } from "../models/builtInModels.ts";
import { RecentCache } from "../RecentCache.ts";
import { attribute, isText, type Attributes } from "../records.ts";

/** Above the number of entries in one scanned page. */
const CACHED_ENTRIES = 5000;

export type QueryRecord = (pk: string, sk: string) => Promise<Attributes | null>;

type Published = { readonly version: unknown } | null;

/** The published revision of recent entries, by source `PK`. */
export class PublishedVersionsImpl {
  readonly #cache = new RecentCache<Published | Promise<Published>>(CACHED_ENTRIES);

  /** `query` is called unless `row` is itself the published revision. */
  of(pk: string, row: Attributes, query: QueryRecord): Published | Promise<Published> {
    const versionOf = (published: Attributes | null) => published && { version: attribute(published, "version") };
    const isPublished = row.SK === "P" || (row.SK === "L" && attribute(row, "status") === "published");
    return this.#cache.get(pk, () => (isPublished ? versionOf(row) : query(pk, "P").then(versionOf)));
  }
}

export const PublishedVersions = new Abstraction<PublishedVersionsImpl>("PublishedVersions");
PublishedVersions.createImplementation({ implementation: PublishedVersionsImpl, dependencies: [] });

/** Sets `data.live` to the entry's published `{ version }`, or to null. Files have none. */
export const addLiveField = createTransformer<TableContext>("addLiveField", async ctx => {
  const { data } = ctx.record;
  if (ctx.isBlackholed || !isText(data?.modelId) || isFileModel(data.modelId)) return;
  const published = await ctx.container.resolve(PublishedVersions).of(sourcePk(ctx), ctx.record, ctx.querySourceRecord);
  const isValid = Number.isInteger(published?.version) && (published!.version as number) > 0;
  data.live = isValid ? { ...published } : null;
  if (published && !isValid)
    noteWithKey(ctx, Notes.doubts, "Not live in v6: the published revision has no valid version");
});
