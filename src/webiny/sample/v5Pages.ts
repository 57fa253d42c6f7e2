// Page Builder's records, in the shapes that Webiny 5.44 writes.
import { gzipJson } from "../envelopes.ts";
import { builderPrefix, type PageKey } from "../pages/pageKeys.ts";
import type { Attributes, Scope } from "../records.ts";
import { EDITOR, entry, HOME, SAVED_ON } from "./v5Records.ts";

export function element(type: string, data: Attributes = {}, elements: Attributes[] = []): Attributes {
  return { id: type, type, data, elements };
}

/** `content` is HTML, or a Lexical state as JSON text. */
export function text(type: string, content: string, desktop?: Attributes): Attributes {
  return element(type, { text: { desktop: { type, ...desktop }, data: { text: content } } });
}

/** Each cell is its width in twelfths, then its elements. */
export function grid(cells: [number, ...Attributes[]][], settings?: Attributes): Attributes {
  const stacked = { desktop: { flexDirection: "row" }, "mobile-landscape": { flexDirection: "column" } };
  return element(
    "grid",
    { settings: { gridSettings: stacked, ...settings } },
    cells.map(([size, ...elements]) => element("cell", { settings: { grid: { size } } }, elements)),
  );
}

export interface PageOptions {
  scope?: Scope;
  layout?: PageKey["layout"];
  /** The version that is published, if one is. */
  published?: number;
  folderId?: string;
}

/** A page's rows. Each revision is the attributes that set it apart, with its `content` as a plain tree. */
export function page(pid: string, revisions: Attributes[], options: PageOptions = {}): Attributes[] {
  const { scope = HOME, layout = "opensearch", published, folderId = "root" } = options;
  const prefix = builderPrefix(scope);
  const rows = revisions.map(({ content, ...attributes }, n): Attributes => {
    const isPublished = n + 1 === published;
    return {
      id: `${pid}#${String(n + 1).padStart(4, "0")}`,
      pid,
      version: n + 1,
      status: isPublished ? "published" : "draft",
      locked: isPublished,
      title: pid,
      path: `/${pid}`,
      category: "static",
      settings: { general: { layout: "static" }, seo: { meta: [] }, social: { meta: [] } },
      content: { compression: "gzip", content: content ? gzipJson(content).value : null },
      createdOn: SAVED_ON,
      savedOn: SAVED_ON,
      ...(isPublished && { publishedOn: SAVED_ON }),
      createdBy: EDITOR,
      ownedBy: EDITOR,
      ...scope,
      _et: "PbPages",
      _ct: SAVED_ON,
      _md: SAVED_ON,
      ...attributes,
    };
  });
  const [latest, live] = [rows.at(-1)!, rows[(published ?? 0) - 1]];
  const at = (row: Attributes, TYPE: string, pk: string, SK: string) => ({ ...row, PK: prefix + pk, SK, TYPE });
  const values = { "object@location": { "text@folderId": folderId }, "text@type": "PbPage" };
  const searchRecord = entry("acoSearchRecord-pbpage", `wby-aco-${pid}`, values, { scope });
  if (layout === "dynamodb") {
    return [
      ...rows.map(row => at(row, "pb.page", pid, String(row.version))),
      at(latest, "pb.page.l", "L", pid),
      ...(live ? [{ ...at(live, "pb.page.p", "P", pid), GSI1_PK: `${prefix}PATH`, GSI1_SK: live.path }] : []),
      ...searchRecord,
    ];
  }
  return [
    ...rows.map(row => at(row, "pb.page", `P#${pid}`, `REV#${row.id.split("#")[1]}`)),
    at(latest, "pb.page.l", `P#${pid}`, "L"),
    ...(live ? [at(live, "pb.page.p", `P#${pid}`, "P"), at(live, "pb.page.p.path", "PATH", live.path)] : []),
    ...searchRecord,
  ];
}

/** `pages` has the ids of the `home` and `notFound` pages. */
export function siteSettings(pages: Attributes, scope = HOME): Attributes {
  return { PK: `${builderPrefix(scope)}SETTINGS`, SK: "A", TYPE: "pb.settings", data: { pages, ...scope } };
}

export function template(slug: string, content: Attributes, scope = HOME): Attributes {
  const prefix = builderPrefix(scope);
  const keys = { PK: `${prefix}TEMPLATE#id-of-${slug}`, SK: "A", GSI1_PK: `${prefix}TEMPLATES`, GSI1_SK: slug };
  return { ...keys, TYPE: "pb.pageTemplate", data: { slug, content, ...scope } };
}

export function block(id: string, content: Attributes, scope = HOME): Attributes {
  const keys = { PK: `${builderPrefix(scope)}BLOCK#${id}`, SK: "A" };
  return { ...keys, TYPE: "pb.pageBlock", id, content: gzipJson(content), ...scope };
}
