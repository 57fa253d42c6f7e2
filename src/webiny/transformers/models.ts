import { createTransformer } from "../../pipeline/transformers.ts";
import { Notes, noteWithKey, sourceScope, type Context } from "../context.ts";
import { isCmsModel } from "../filters.ts";
import { allFields, findModelFault } from "../models/fields.ts";
import { isText } from "../records.ts";
import { SourceProject } from "../SourceProject.ts";

/** v6 names a model's group by its slug. */
export const transformModelGroup = createTransformer<Context>("transformModelGroup", async ctx => {
  const { data } = ctx.record;
  if (!data?.group?.id) return;
  const { id, name } = data.group;
  const slug = (await ctx.container.resolve(SourceProject).groups(sourceScope(ctx))).get(id)?.slug;
  data.group = slug || (isText(name) ? name.toLowerCase().replace(/\s+/g, "-") : "ungrouped");
  if (!slug) noteWithKey(ctx, Notes.doubts, "Models whose group is not in the table", `now in "${data.group}"`);
});

const V6_NAMES = Object.entries({ helpText: "note", placeholderText: "placeholder", multipleValues: "list" });

/** Gives the attributes of a model's fields their v6 names, at any depth. A malformed model fails. */
export const renameFieldAttributes = createTransformer<Context>("renameFieldAttributes", ctx => {
  const { data } = ctx.record;
  const fault = data && isCmsModel(ctx.record) && findModelFault(data);
  if (fault && !ctx.isBlackholed) throw new Error(`The model is malformed: ${fault}.`);
  if (fault || !Array.isArray(data?.fields)) return;
  for (const field of allFields(data.fields)) {
    for (const [from, to] of V6_NAMES) {
      if (from in field && !(to in field)) field[to] = field[from];
      delete field[from];
    }
  }
});

const V6_RENDERERS = new Map([
  ["object", "object-accordion"],
  ["objects", "objects-accordion"],
  ["rich-text-input", "lexical-text-input"],
  ["rich-text-inputs", "lexical-text-inputs"],
]);

/** Replaces the renderers that v6's editor lacks, at any depth. Use it after `renameFieldAttributes`. */
export const renameRenderers = createTransformer<Context>("renameRenderers", ({ record: { data } }) => {
  if (findModelFault(data)) return;
  for (const { renderer } of allFields(data.fields)) {
    if (V6_RENDERERS.has(renderer?.name)) renderer.name = V6_RENDERERS.get(renderer.name);
  }
});

/** Gives a single-entry model v6's tag. */
export const renameModelTags = createTransformer<Context>("renameModelTags", ({ record: { data } }) => {
  if (!Array.isArray(data?.tags)) return;
  data.tags = [...new Set(data.tags.map((tag: unknown) => (tag === "singleton" ? "singleEntry" : tag)))];
});
