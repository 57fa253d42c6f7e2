// Editor.js blocks, which v5 stored before it had Lexical, to a Lexical state.
import { Parser } from "htmlparser2";
import { isMap, isText, type Attributes } from "../records.ts";
import { withoutScript } from "./html.ts";
import { element, paragraph, stateOf, textNode } from "./lexicalNodes.ts";
import { ALIGNMENTS, MAX_DEPTH, TextFormat, type LexicalNode, type LexicalState } from "./renderLexical.ts";

export interface EditorJsBlock {
  type: string;
  data: Attributes;
}

export const FORMATS = new Map<string, number>([
  ["b", TextFormat.bold],
  ["strong", TextFormat.bold],
  ["i", TextFormat.italic],
  ["em", TextFormat.italic],
  ["s", TextFormat.strikethrough],
  ["strike", TextFormat.strikethrough],
  ["del", TextFormat.strikethrough],
  ["u", TextFormat.underline],
  ["code", TextFormat.code],
  ["sub", TextFormat.subscript],
  ["sup", TextFormat.superscript],
  ["mark", TextFormat.highlight],
]);

/** Tags that start a line of their own. */
const BLOCK_TAGS = /^(p|div|li|tr|h[1-6])$/;

/** The formatting in force inside an open tag, and the list that takes the nodes found there. */
interface Run {
  readonly format: number;
  readonly color?: string;
  readonly nodes: LexicalNode[];
}

export function colorOf(attributes: Record<string, string>): string | undefined {
  return /(?:^|;)\s*color\s*:([^;]+)/i.exec(attributes.style ?? "")?.[1].trim() ?? attributes.color;
}

export function image(src: string, altText: string, caption: LexicalNode[] = []): LexicalNode {
  return {
    type: "image",
    version: 1,
    id: src,
    src: withoutScript(src),
    altText,
    width: 0,
    height: 0,
    maxWidth: 500,
    showCaption: caption.length > 0,
    caption: { editorState: stateOf(caption.length > 0 ? [paragraph(caption)] : []) },
  };
}

/** Turns inline HTML into text, link, image and line break nodes. Other tags give their text. */
function inline(html: unknown): LexicalNode[] {
  const runs: Run[] = [{ format: 0, nodes: [] }];
  // The parser reports the text around each entity in pieces.
  let open: LexicalNode | undefined;
  const parser = new Parser({
    onopentag(tag, attributes) {
      const { format, color, nodes } = runs.at(-1)!;
      let inside = nodes;
      if (tag === "a" && attributes.href !== undefined) {
        const { href, target = null, rel = null, title = null } = attributes;
        nodes.push(element("link", (inside = []), { url: withoutScript(href), target, rel, title }));
      } else if (tag === "img" && attributes.src) {
        nodes.push(image(attributes.src, attributes.alt ?? ""));
      } else if (tag === "br" || (BLOCK_TAGS.test(tag) && nodes.length > 0)) {
        nodes.push({ type: "linebreak", version: 1 });
      }
      runs.push({ format: format | (FORMATS.get(tag) ?? 0), color: colorOf(attributes) ?? color, nodes: inside });
      open = undefined;
    },
    onclosetag() {
      if (runs.length > 1) runs.pop();
      open = undefined;
    },
    ontext(text) {
      if (!open) {
        const { format, color, nodes } = runs.at(-1)!;
        open = { ...textNode("", format), ...(color && { type: "font-color-node", color, themeColor: "custom" }) };
        nodes.push(open);
      }
      open.text += text;
    },
  });
  parser.end(String(html ?? ""));
  return runs[0].nodes;
}

const plainText = (nodes: LexicalNode[]): string =>
  nodes.map(node => node.text ?? plainText(node.children ?? [])).join("");

function layout(data: Attributes): Attributes {
  const alignment = data.textAlign ?? data.alignment;
  return {
    styles: [],
    format: ALIGNMENTS.has(alignment) ? alignment : "",
    ...(isText(data.className) && { className: data.className }),
  };
}

/** An item is inline HTML, or `{ content, items }` in a nested list. Lexical nests a list in an item of its own. */
function list(items: unknown[], ordered: boolean, indent = 0): LexicalNode {
  if (indent >= MAX_DEPTH) throw new Error(`Rich text is nested more than ${MAX_DEPTH} levels deep`);
  const children = items.flatMap((item, index) => {
    const listItem = (nodes: LexicalNode[]) => element("webiny-listitem", nodes, { indent, value: index + 1 });
    if (!isMap(item)) return [listItem(inline(item))];
    const nested = item.items?.length ? [listItem([list(item.items, ordered, indent + 1)])] : [];
    return [listItem(inline(item.content ?? item.text)), ...nested];
  });
  const [listType, tag] = ordered ? ["number", "ol"] : ["bullet", "ul"];
  return element("webiny-list", children, { listType, tag, start: 1, themeStyleId: "" });
}

function convertBlock({ type, data }: EditorJsBlock): LexicalNode[] | undefined {
  switch (type) {
    case "paragraph":
      return [paragraph(inline(data.text), layout(data))];
    case "header": {
      const tag = /^[1-6]$/.test(String(data.level)) ? `h${data.level}` : "h2";
      return [element("heading-element", inline(data.text), { ...layout(data), tag })];
    }
    case "quote": {
      const quote = element("webiny-quote", inline(data.text), layout(data));
      return isText(data.caption) ? [quote, paragraph(inline(data.caption))] : [quote];
    }
    case "list":
      return Array.isArray(data.items) ? [list(data.items, data.style === "ordered")] : undefined;
    case "image": {
      const src = isMap(data.file) ? (data.file.src ?? data.file.url) : data.file;
      const caption = inline(data.caption);
      return isText(src) ? [paragraph([image(src, plainText(caption), caption)])] : undefined;
    }
    case "delimiter":
      // Webiny's editor has no rule node; this is how Editor.js draws one.
      return [paragraph([textNode("* * *")], { format: "center" })];
    default:
      return undefined;
  }
}

/**
 * A block of an unknown type becomes a paragraph of its text that keeps the whole block under `editorJsBlock`, and its
 * type is added to `unknownTypes`.
 */
export function editorJsToLexical(blocks: EditorJsBlock[], unknownTypes: Set<string>): LexicalState {
  return stateOf(
    blocks.flatMap(block => {
      const nodes = convertBlock(block);
      if (nodes) return nodes;
      unknownTypes.add(`Editor.js ${block.type}`);
      const { code, text, caption } = block.data;
      return paragraph(isText(code) ? [textNode(code, TextFormat.code)] : inline(text ?? caption), {
        editorJsBlock: block,
      });
    }),
  );
}
