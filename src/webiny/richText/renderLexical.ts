// Lexical state to HTML with no DOM. The tests hold it to the output of @webiny/lexical-converter.
import { isMap, type Attributes } from "../records.ts";
import { escapeText, htmlAttribute, safeLink, textStyle, withoutScript } from "./html.ts";

export type LexicalNode = Attributes;

export interface LexicalState {
  root: LexicalNode;
}

/** What surrounds the node being rendered. */
interface Nesting {
  readonly depth: number;
  /** The number of list items around it. */
  readonly listDepth: number;
  readonly parent: LexicalNode;
  readonly unknownTypes: Set<string>;
}

type Render = (node: LexicalNode, nesting: Nesting) => string;

export const MAX_DEPTH = 200;

export const TextFormat = {
  bold: 1,
  italic: 2,
  strikethrough: 4,
  underline: 8,
  code: 16,
  subscript: 32,
  superscript: 64,
  highlight: 128,
} as const;

export const ALIGNMENTS = new Set(["left", "center", "right", "justify", "start", "end"]);
const HEADING_TAGS = new Set(["h1", "h2", "h3", "h4", "h5", "h6"]);
const TYPOGRAPHY_TAGS = new Set([...HEADING_TAGS, "p", "div", "span", "blockquote", "ul", "ol"]);
const LIST_ITEM_TYPES = ["wby-list-item", "webiny-listitem", "list-item", "listitem"];
const LIST_TYPES = ["wby-list", "webiny-list", "list"];

const asText = (value: unknown): string => (value === null || value === undefined ? "" : String(value));
const wrap = (tag: string, attributes: string, html: string): string => `<${tag}${attributes}>${html}</${tag}>`;

function innerTag(format: number): string {
  if (format & TextFormat.bold) return "strong";
  return format & TextFormat.italic ? "em" : "span";
}

function outerTag(format: number): string | undefined {
  if (format & TextFormat.code) return "code";
  if (format & TextFormat.highlight) return "mark";
  if (format & TextFormat.subscript) return "sub";
  return format & TextFormat.superscript ? "sup" : undefined;
}

function renderText(node: LexicalNode, colorAttribute = "", color = ""): string {
  const format = typeof node.format === "number" ? node.format : 0;
  const inner = innerTag(format);
  const outer = outerTag(format);
  const style = htmlAttribute("style", textStyle(asText(node.style), color));
  const attributes = node.style ? style + colorAttribute : colorAttribute + style;
  const text = escapeText(asText(node.text));

  let html = outer
    ? wrap(outer, (outer === "code" ? ' spellcheck="false"' : "") + attributes, wrap(inner, "", text))
    : wrap(inner, attributes, text);
  if (format & TextFormat.bold) html = wrap("b", "", html);
  if (format & TextFormat.italic) html = wrap("i", "", html);
  if (format & TextFormat.strikethrough) html = wrap("s", "", html);
  if (format & TextFormat.underline) html = wrap("u", "", html);
  return html;
}

const fontColor: Render = node =>
  renderText(node, htmlAttribute("data-theme-font-color-name", node.themeColor ?? "custom"), asText(node.color));

const padding = (indent: unknown): string =>
  typeof indent === "number" && indent > 0 ? `padding-inline-start: ${indent * 40}px;` : "";

const styleAttribute = (style: string): string => (style ? ` style="${style}"` : "");
const classAttribute = (node: LexicalNode): string => htmlAttribute("class", node.className || undefined);

function block(tag: string, node: LexicalNode, nesting: Nesting): string {
  const alignment = ALIGNMENTS.has(node.format) ? ` text-align: ${node.format};` : "";
  const attributes =
    classAttribute(node) +
    styleAttribute((padding(node.indent) + alignment).trimStart()) +
    htmlAttribute("dir", node.direction || undefined);
  return wrap(tag, attributes, node.children?.length ? children(node, nesting) : "<br>");
}

/** An element whose only layout is its indent. */
function container(tag: string, attributes: string, node: LexicalNode, nesting: Nesting): string {
  return wrap(tag, attributes + styleAttribute(padding(node.indent)), children(node, nesting));
}

const list: Render = (node, nesting) => {
  const attributes =
    htmlAttribute("start", node.start && node.start !== 1 ? node.start : undefined) +
    classAttribute(node) +
    htmlAttribute("data-theme-list-style-id", node.themeStyleId ?? "");
  return container(node.listType === "number" || node.listType === "ol" ? "ol" : "ul", attributes, node, nesting);
};

const listItem: Render = (node, nesting) => {
  const isCheckbox = nesting.parent.listType === "check" && !LIST_TYPES.includes(node.children?.[0]?.type);
  const attributes =
    (isCheckbox ? ` role="checkbox" tabindex="-1" aria-checked="${Boolean(node.checked)}"` : "") +
    htmlAttribute("value", node.value ?? 1) +
    styleAttribute(padding(nesting.listDepth));
  return wrap("li", attributes, children(node, { ...nesting, listDepth: nesting.listDepth + 1 }));
};

const link: Render = (node, nesting) => {
  const attributes =
    htmlAttribute("href", safeLink(asText(node.url))) +
    htmlAttribute("target", node.target) +
    htmlAttribute("rel", node.rel) +
    htmlAttribute("title", node.title) +
    htmlAttribute("alt", node.alt || undefined);
  return container("a", attributes, node, nesting);
};

const image: Render = node =>
  "<img" +
  htmlAttribute("id", node.id) +
  htmlAttribute("src", withoutScript(asText(node.src))) +
  htmlAttribute("alt", asText(node.altText)) +
  htmlAttribute("width", node.width || "inherit") +
  htmlAttribute("height", node.height || "inherit") +
  ">";

const typography: Render = (node, nesting) => {
  const tag = TYPOGRAPHY_TAGS.has(node.tag) ? node.tag : "p";
  return container(tag, htmlAttribute("data-typography-style-id", node.styleId), node, nesting);
};

const code: Render = (node, nesting) => {
  const language = node.language || undefined;
  const attributes = htmlAttribute("data-language", language) + htmlAttribute("data-highlight-language", language);
  return wrap("pre", ` spellcheck="false"${attributes}`, children(node, nesting));
};

const RENDERERS = new Map<unknown, Render>();
const define = (types: string[], render: Render): void => types.forEach(type => RENDERERS.set(type, render));

define(["text", "hashtag", "code-highlight"], node => renderText(node));
define(["tab"], node => renderText({ ...node, text: "\t" }));
define(["linebreak"], () => "<br>");
define(["wby-font-color", "font-color-node", "font-color"], fontColor);
define(["wby-paragraph", "paragraph-element", "paragraph"], (node, nesting) => block("p", node, nesting));
define(["wby-quote", "webiny-quote", "quote"], (node, nesting) => block("blockquote", node, nesting));
define(["wby-heading", "heading-element", "heading"], (node, nesting) =>
  block(HEADING_TAGS.has(node.tag) ? node.tag : "p", node, nesting));
define(LIST_TYPES, list);
define(LIST_ITEM_TYPES, listItem);
define(["wby-link", "link", "autolink"], link);
define(["wby-image", "image"], image);
define(["typography-el-node"], typography);
define(["code"], code);
define(["mark", "overflow"], children);

const unknown: Render = (node, nesting) => {
  nesting.unknownTypes.add(String(node.type));
  return (typeof node.text === "string" ? renderText(node) : "") + children(node, nesting);
};

function children(parent: LexicalNode, nesting: Nesting): string {
  if (!Array.isArray(parent.children)) return "";
  if (nesting.depth >= MAX_DEPTH) throw new Error(`Rich text is nested more than ${MAX_DEPTH} levels deep`);
  const inside = { depth: nesting.depth + 1, listDepth: nesting.listDepth, parent, unknownTypes: nesting.unknownTypes };
  let html = "";
  for (const child of parent.children) {
    const node = isMap(child) ? child : { type: typeof child, text: child };
    html += (RENDERERS.get(node.type) ?? unknown)(node, inside);
  }
  return html;
}

/** A node of an unknown type gives its text and its children, and its type is added to `unknownTypes`. */
export function renderLexical({ root }: LexicalState, unknownTypes = new Set<string>()): string {
  return children(root, { depth: 0, listDepth: 0, parent: root, unknownTypes });
}
