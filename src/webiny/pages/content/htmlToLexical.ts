// The HTML of v5's older page editor as Lexical nodes, with white space as a browser shows it.
import { Parser } from "htmlparser2";
import { colorOf, FORMATS, image } from "../../richText/editorJs.ts";
import { element, textNode } from "../../richText/lexicalNodes.ts";
import { MAX_DEPTH, type LexicalNode } from "../../richText/renderLexical.ts";
import type { Losses } from "../Losses.ts";

/** A block's `type`, and a heading's `tag`. */
export type BlockKind = { readonly type: string; readonly tag?: string };

export const PARAGRAPH: BlockKind = { type: "wby-paragraph" };
export const QUOTE: BlockKind = { type: "wby-quote" };
export const heading = (tag: string): BlockKind => ({ type: "wby-heading", tag });

/** Tags that end the line before them and their own. */
const BLOCK_TAGS =
  /^(p|div|h[1-6]|blockquote|[ou]l|li|d[ldt]|t[rdh]|caption|pre|hr|section|article|header|footer|fig(ure|caption))$/;
/** Tags whose text a browser does not show. */
const UNSHOWN_TAGS = /^(script|style|template|title|iframe|svg)$/;
const REPORTED_TAGS = /^(script|style|iframe|svg|table|hr|video|audio|object|embed|form)$/;

/** What is in force inside an open tag. */
interface Frame {
  readonly kind: BlockKind;
  readonly alignment: string;
  readonly format: number;
  readonly color?: string;
  readonly link?: { url: string; target: string | null; rel: string | null; title: string | null };
  /** Gives the list, which is made when it gets its first content. */
  readonly list?: () => LexicalNode;
  readonly item?: { node?: LexicalNode };
  readonly keepsSpace?: boolean;
  readonly isUnshown?: boolean;
}

const lineBreak = (): LexicalNode => ({ type: "linebreak", version: 1 });

function addItem(list: LexicalNode, children: LexicalNode[]): LexicalNode {
  // An item that only holds a nested list takes no number.
  const previous = list.children.at(-1);
  const value = previous ? previous.value + (previous.children[0]?.listType ? 0 : 1) : list.start;
  list.children.push(element("wby-list-item", children, { value }));
  return list.children.at(-1);
}

class BlockWriter {
  readonly blocks: LexicalNode[] = [];
  /** The children of the block or list item being filled. */
  #line?: LexicalNode[];
  #link?: { of: Frame["link"]; children: LexicalNode[] };
  /** The text node that ends the line, if one does, and the frame that it was written in. */
  #last?: { node: LexicalNode; frame: Frame };
  #dropsSpace = true;

  text(text: string, frame: Frame): void {
    if (frame.keepsSpace) {
      for (const [n, line] of text.split(/\r?\n/).entries()) {
        if (n > 0) this.lineBreak(frame);
        this.#write(line, frame);
      }
      return;
    }
    const collapsed = text.replace(/[ \t\n\r\f]+/g, " ");
    this.#write(this.#dropsSpace ? collapsed.replace(/^ /, "") : collapsed, frame);
  }

  inline(node: LexicalNode, frame: Frame): void {
    const line = (this.#line ??= this.#startLine(frame));
    if (frame.link && this.#link?.of !== frame.link) {
      this.#link = { of: frame.link, children: [] };
      line.push(element("wby-link", this.#link.children, frame.link));
    }
    if (!frame.link) this.#link = undefined;
    (this.#link?.children ?? line).push(node);
    [this.#last, this.#dropsSpace] = [undefined, false];
  }

  lineBreak(frame: Frame): void {
    this.inline(lineBreak(), { ...frame, link: undefined });
    this.#dropsSpace = true;
  }

  /** A browser shows neither a space nor one break at the end of a block. */
  endLine(): void {
    const last = this.#last?.node;
    if (last) last.text = last.text.replace(/ $/, "");
    if (last?.text === "") (this.#link?.children ?? this.#line!).pop();
    if (this.#line?.at(-1)?.type === "linebreak") this.#line.pop();
    [this.#line, this.#link, this.#last, this.#dropsSpace] = [undefined, undefined, undefined, true];
  }

  list(tag: string, start: number, parent: Frame): () => LexicalNode {
    let list: LexicalNode | undefined;
    return () => {
      if (list) return list;
      list = element("wby-list", [], { listType: tag === "ol" ? "number" : "bullet", tag, start });
      if (parent.list) addItem(parent.list(), [list]);
      else this.blocks.push(list);
      return list;
    };
  }

  #write(text: string, frame: Frame): void {
    if (text === "") return;
    // The parser reports the text around each entity in pieces.
    if (this.#last?.frame !== frame) {
      const { format, color } = frame;
      const node = { ...textNode("", format), ...(color && { type: "wby-font-color", color, themeColor: "custom" }) };
      this.inline(node, frame);
      this.#last = { node, frame };
    }
    this.#last.node.text += text;
    this.#dropsSpace = text.endsWith(" ");
  }

  #startLine({ kind: { type, tag }, alignment, list, item = {} }: Frame): LexicalNode[] {
    if (!list) {
      this.blocks.push(element(type, [], { tag, format: alignment }));
      return this.blocks.at(-1)!.children;
    }
    // A list item cannot hold paragraphs, so they become its lines.
    if (item.node && item.node === list().children.at(-1)) item.node.children.push(lineBreak());
    else item.node = addItem(list(), []);
    return item.node.children;
  }
}

function frameInside(parent: Frame, tag: string, attributes: Record<string, string>, writer: BlockWriter): Frame {
  const { style = "", href, target = null, rel = null, title = null } = attributes;
  const frame: Frame = {
    ...parent,
    alignment: /text-align\s*:\s*(left|center|right|justify)/.exec(style)?.[1] ?? parent.alignment,
    format: parent.format | (FORMATS.get(tag) ?? 0),
    color: colorOf(attributes) ?? parent.color,
    keepsSpace: parent.keepsSpace || tag === "pre",
    isUnshown: parent.isUnshown || UNSHOWN_TAGS.test(tag),
  };
  if (tag === "a" && href !== undefined) return { ...frame, link: { url: href, target, rel, title } };
  if (tag === "ul" || tag === "ol") {
    return { ...frame, list: writer.list(tag, parseInt(attributes.start) || 1, parent), item: undefined };
  }
  if (tag === "li") return { ...frame, item: {} };
  if (tag === "blockquote") return { ...frame, kind: QUOTE };
  return /^h[1-6]$/.test(tag) ? { ...frame, kind: heading(tag) } : frame;
}

/** Text outside any heading, quote or list goes into blocks of `kind`. Tags that Lexical lacks give their text. */
export function htmlToLexical(html: string, kind: BlockKind, losses: Losses): LexicalNode[] {
  const writer = new BlockWriter();
  const frames: Frame[] = [{ kind, alignment: "", format: 0 }];
  const parser = new Parser({
    onopentag(tag, attributes) {
      if (frames.length > MAX_DEPTH) throw new Error(`A text's HTML is nested more than ${MAX_DEPTH} levels deep.`);
      const parent = frames.at(-1)!;
      frames.push(frameInside(parent, tag, attributes, writer));
      if (parent.isUnshown) return;
      if (REPORTED_TAGS.test(tag)) losses.add(`<${tag}> in a text`, attributes.src);
      if (BLOCK_TAGS.test(tag)) writer.endLine();
      else if (tag === "br") writer.lineBreak(parent);
      else if (tag === "img" && attributes.src) writer.inline(image(attributes.src, attributes.alt ?? ""), parent);
    },
    onclosetag(tag) {
      if (frames.length > 1) frames.pop();
      if (BLOCK_TAGS.test(tag)) writer.endLine();
    },
    ontext(text) {
      if (!frames.at(-1)!.isUnshown) writer.text(text, frames.at(-1)!);
    },
  });
  parser.end(html);
  writer.endLine();
  return writer.blocks;
}
