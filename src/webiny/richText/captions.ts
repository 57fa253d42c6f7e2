// v6 renames v5's node types as it loads a state, but not inside an image's caption. Its later releases drop captions.
import { isMap } from "../records.ts";
import { MAX_DEPTH, type LexicalNode, type LexicalState } from "./renderLexical.ts";

const V5_TYPES = {
  "wby-paragraph": ["paragraph-element", "paragraph"],
  "wby-heading": ["heading-element", "heading"],
  "wby-quote": ["webiny-quote", "quote"],
  "wby-list": ["webiny-list", "list"],
  "wby-list-item": ["webiny-listitem", "list-item"],
  "wby-link": ["link"],
  "wby-image": ["image"],
  "wby-font-color": ["font-color-node", "font-color"],
};
const V6_TYPES = new Map(Object.entries(V5_TYPES).flatMap(([v6, names]) => names.map(v5 => [v5, v6])));

/** Visits `node` and all below it, in reading order. The renderer refuses what is nested deeper. */
function forEachNode(node: unknown, visit: (node: LexicalNode) => void, depth = 0): void {
  if (!isMap(node) || depth > MAX_DEPTH) return;
  visit(node);
  if (Array.isArray(node.children)) for (const child of node.children) forEachNode(child, visit, depth + 1);
}

/** Renames the caption's nodes, and gives its text. */
function convertCaption(root: LexicalNode): string {
  let text = "";
  forEachNode(root, node => {
    node.type = V6_TYPES.get(node.type) ?? node.type;
    if (typeof node.text === "string") text += node.text;
    else if (node.type !== "wby-link") text += " ";
  });
  return text.replace(/\s+/g, " ").trim();
}

/**
 * Gives the nodes of each caption their v6 names, in place, and its text to an image that has no `altText`. Returns
 * the text of each caption that has nodes.
 */
export function convertCaptions({ root }: LexicalState): string[] {
  const captions: string[] = [];
  forEachNode(root, node => {
    const caption = node.caption?.editorState?.root;
    if (!caption?.children?.length) return;
    const text = convertCaption(caption);
    if (text) node.altText ||= text;
    captions.push(text);
  });
  return captions;
}
