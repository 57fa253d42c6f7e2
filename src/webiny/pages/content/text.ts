// The value of a v6 rich text element. The site prints its `html` as it is, so that is always rendered from its `state`.
import { isMap, isText } from "../../records.ts";
import { convertCaptions } from "../../richText/captions.ts";
import { safeLink } from "../../richText/html.ts";
import { element, initialState, stateOf, textNode } from "../../richText/lexicalNodes.ts";
import { renderLexical, type LexicalNode, type LexicalState } from "../../richText/renderLexical.ts";
import type { Theme } from "../settings.ts";
import type { Conversion } from "./Conversion.ts";
import { heading, htmlToLexical, PARAGRAPH, QUOTE, type BlockKind } from "./htmlToLexical.ts";
import { mapsIn, type V5Element } from "./v5Content.ts";

export interface RichText {
  state: string;
  html: string;
}

/** The class that v6's starter sites give the like of a stock v5 typography. */
function usualClassName(styleId: string, block: LexicalNode): string | undefined {
  if (/^(heading|paragraph)\d$/.test(styleId)) return `wb-${styleId.slice(0, -1)}-${styleId.at(-1)}`;
  if (styleId === "quote") return "wb-blockquote-1";
  if (styleId !== "list" || !block.listType) return undefined;
  return block.listType === "number" ? "wb-ordered-list-1" : "wb-unordered-list-1";
}

function withTypography(block: LexicalNode, styleId: unknown, theme: Theme): LexicalNode {
  if (!isText(styleId)) return block;
  return { ...block, styleId, className: theme.classNames.get(styleId) ?? usualClassName(styleId, block) };
}

function checkLinks(node: LexicalNode, conversion: Conversion): void {
  if (isText(node.url) && safeLink(node.url) !== node.url) {
    conversion.losses.add("link to an address that v6 does not allow", node.url);
    node.url = safeLink(node.url);
  }
  for (const child of mapsIn(node.children)) checkLinks(child, conversion);
}

function richText(blocks: LexicalNode[], conversion: Conversion): RichText {
  const state = blocks.length > 0 ? stateOf(blocks) : initialState();
  for (const caption of convertCaptions(state).filter(Boolean)) conversion.losses.add("image caption", caption);
  const unknownTypes = new Set<string>();
  // Rendering comes before `checkLinks`, since it refuses a state that is too deep to walk.
  const html = renderLexical(state, unknownTypes);
  for (const type of unknownTypes) conversion.losses.add(`rich text node "${type}"`);
  checkLinks(state.root, conversion);
  const value = { state: JSON.stringify(state), html };
  conversion.countText(value.state);
  conversion.urls?.inRichText(value);
  return value;
}

function lexicalStateIn(text: string): LexicalState | undefined {
  if (!/^\s*\{/.test(text)) return undefined;
  try {
    const parsed = JSON.parse(text);
    return isMap(parsed.root) ? parsed : undefined;
  } catch {
    if (/^\s*\{\s*"root"\s*:/.test(text)) throw new Error("A text of the page holds a damaged Lexical state.");
    return undefined;
  }
}

function kindOf({ type, data }: V5Element): BlockKind {
  if (type !== "heading") return type === "quote" ? QUOTE : PARAGRAPH;
  const tag = data.text?.desktop?.tag;
  return heading(/^h[1-6]$/.test(tag) ? tag : "h1");
}

/** From a heading, paragraph, list or quote, which holds a Lexical state or else HTML. */
export function convertText(v5: V5Element, conversion: Conversion): RichText {
  const stored = v5.data.text?.data?.text ?? "";
  const text = typeof stored === "object" ? JSON.stringify(stored) : String(stored);
  conversion.countText(text);
  const state = lexicalStateIn(text);
  const blocks = state ? mapsIn(state.root.children) : htmlToLexical(text, kindOf(v5), conversion.losses);
  const typographyOf = (block: LexicalNode): unknown => {
    if (state) return mapsIn(block.styles)[0]?.styleId ?? block.styleId ?? block.themeStyleId;
    const isPastedHeading = block.type === "wby-heading" && v5.type !== "heading";
    return isPastedHeading ? `heading${block.tag[1]}` : v5.data.text?.desktop?.typography;
  };
  const styled = blocks.map(block => withTypography(block, typographyOf(block), conversion.theme));
  return richText(styled, conversion);
}

/** `text` is plain text, here and in `titleText`. */
export function linkText(text: string, link: { href?: unknown; newTab?: unknown }, conversion: Conversion): RichText {
  const { href, newTab } = link;
  const attributes = { url: href, target: newTab ? "_blank" : null, rel: newTab ? "noreferrer" : null, title: null };
  const node = isText(href) ? element("wby-link", [textNode(text)], attributes) : textNode(text);
  return richText([withTypography(element(PARAGRAPH.type, [node]), "paragraph1", conversion.theme)], conversion);
}

export function titleText(text: string, conversion: Conversion): RichText {
  const block = element("wby-heading", [textNode(text)], { tag: "h3" });
  return richText([withTypography(block, "heading3", conversion.theme)], conversion);
}
