// A stored page may be incomplete. v5 fills it in on every read: from its template, linked blocks and variables.
import { isMap, isText, type Attributes } from "../../records.ts";
import type { Losses } from "../Losses.ts";
import { EMBED_TYPES, mapsIn, TEXT_TYPES, type V5Element } from "./v5Content.ts";

export interface Library {
  template(slug: string): Promise<V5Element | undefined>;
  block(id: string): Promise<V5Element | undefined>;
}

/** Each use of a linked block puts its own prefix on the ids of the block's variables. */
const withoutPrefix = (id: unknown): string => String(id).split("#").at(-1)!;

function templateVariables(document: V5Element, block: V5Element): Attributes[] {
  const lists = mapsIn(document.data.template?.variables);
  return mapsIn(lists.find(({ blockId }) => blockId === block.data.templateBlockId)?.variables);
}

function blocksOfTemplate(template: V5Element, page: V5Element): V5Element[] {
  return template.elements.map(block => {
    const own = templateVariables(page, block);
    const filled = templateVariables(template, block).map(variable => ({
      ...variable,
      value: own.find(({ id }) => id === variable.id)?.value || variable.value,
    }));
    return { ...block, data: { ...block.data, variables: block.data.blockId ? own : filled } };
  });
}

function linkBlock(block: V5Element, linked: V5Element): V5Element {
  const own = mapsIn(block.data.variables);
  const variables = mapsIn(linked.data.variables).map(variable => ({
    ...variable,
    value: (own.find(({ id }) => withoutPrefix(id) === withoutPrefix(variable.id)) ?? variable).value,
  }));
  return { ...block, data: { ...block.data, ...linked.data, variables }, elements: linked.elements };
}

/** Where in an element's data its variable goes. */
const VARIABLE_PATHS = new Map([
  ...TEXT_TYPES.map((type): [string, string[]] => [type, ["text", "data", "text"]]),
  ...EMBED_TYPES.map((type): [string, string[]] => [type, ["source", "url"]]),
  ["iframe", ["iframe", "url"]],
  ["image", ["image", "file"]],
  ["images-list", ["images"]],
  ["icon", ["icon"]],
]);

/** A copy of `map` with a value at `path`. Blocks and templates are shared, so nothing is changed in place. */
function withValue(map: unknown, [name, ...rest]: string[], value: unknown): Attributes {
  const copy = isMap(map) ? { ...map } : {};
  copy[name] = rest.length > 0 ? withValue(copy[name], rest, value) : value;
  return copy;
}

function dataWith(variables: Attributes[], { type, data }: V5Element): Attributes {
  if (type === "button") {
    const part = (ending: string): unknown => variables.find(({ id }) => String(id).endsWith(ending))?.value;
    const labelled = { ...data, buttonText: part(".label") || data.buttonText };
    return part(".url") ? withValue(labelled, ["action", "href"], part(".url")) : labelled;
  }
  const [path, value] = [VARIABLE_PATHS.get(type), variables[0]?.value];
  return path && value !== undefined && value !== null ? withValue(data, path, value) : data;
}

function applyVariables(block: V5Element, nameOf: (id: unknown) => string): V5Element {
  const byElement = new Map<string, Attributes[]>();
  for (const variable of mapsIn(block.data.variables)) {
    const name = nameOf(variable.id).split(".")[0];
    if (!byElement.get(name)?.push(variable)) byElement.set(name, [variable]);
  }
  const apply = (element: V5Element): V5Element => {
    const variables = element.data.variableId && byElement.get(nameOf(element.data.variableId));
    const data = variables ? dataWith(variables, element) : element.data;
    return { ...element, data, elements: element.elements.map(apply) };
  };
  return byElement.size > 0 ? apply(block) : block;
}

async function storedBlocks(page: V5Element, library: Library, losses: Losses): Promise<readonly V5Element[]> {
  const slug = page.data.template?.slug;
  if (!isText(slug)) return page.elements;
  const template = await library.template(slug);
  if (!template) losses.add("template that v5 no longer has", slug);
  return template ? blocksOfTemplate(template, page) : [];
}

/** The page's blocks as v5's site shows them, one at a time, since a small page can link to many large ones. */
export async function* resolveBlocks(page: V5Element, library: Library, losses: Losses): AsyncIterable<V5Element> {
  for (const block of await storedBlocks(page, library, losses)) {
    const { blockId } = block.data;
    if (!isText(blockId)) {
      yield applyVariables(block, String);
      continue;
    }
    const linked = await library.block(blockId);
    if (!linked) losses.add("linked block that v5 no longer has", blockId);
    yield linked ? applyVariables(linkBlock(block, linked), withoutPrefix) : { ...block, elements: [] };
  }
}
