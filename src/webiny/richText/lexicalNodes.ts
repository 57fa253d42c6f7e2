// Builds serialised Lexical nodes under their v5 names, which v6 reads too.
import type { Attributes } from "../records.ts";
import type { LexicalNode, LexicalState } from "./renderLexical.ts";

export function element(type: string, children: LexicalNode[], attributes?: Attributes): LexicalNode {
  return { children, direction: null, format: "", indent: 0, type, version: 1, ...attributes };
}

export function textNode(text: string, format = 0): LexicalNode {
  return { detail: 0, format, mode: "normal", style: "", text, type: "text", version: 1 };
}

export function paragraph(children: LexicalNode[], attributes?: Attributes): LexicalNode {
  return element("paragraph-element", children, { styles: [], ...attributes });
}

export function stateOf(children: LexicalNode[]): LexicalState {
  return { root: element("root", children) };
}

/** What v6's editor holds before anything is typed. Lexical refuses a root with no children. */
export function initialState(): LexicalState {
  return stateOf([element("wby-paragraph", [], { styles: [] })]);
}
