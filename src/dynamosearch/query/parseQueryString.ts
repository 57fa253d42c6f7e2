// Any text parses: what is open at the end is closed, and a sign that has nothing to act on is skipped.
import { LIMITS } from "./Plan.ts";

export interface Leaf {
  readonly kind: "word" | "prefix" | "fuzzy" | "phrase";
  readonly text: string;
  readonly slop: number;
}

export interface Operand {
  readonly node: Leaf | Group;
  /** `+` requires it and `-` excludes it. */
  sign?: "+" | "-";
}

export interface Group {
  readonly kind: "group";
  /** The runs of operands between `|` signs. */
  readonly alternatives: Operand[][];
}

const PHRASE = String.raw`"(?<phrase>(?:\\.|[^"])*)"?(?:~(?<slop>\d*))?`;
/** A dash within a word belongs to it, and so do the plus signs of `c++`. */
const WORD = String.raw`(?<word>(?!-)(?:\\.|[^\s+|"()])+(?:\+{2,}(?![^\s|)]))?)`;
const PIECE = new RegExp(String.raw`(?<minus>-)?(?:(?<open>\()|${PHRASE}|${WORD})|(?<sign>[+|)])`, "gs");

export function parseQueryString(text: string): Group {
  const open: Group[] = [{ kind: "group", alternatives: [[]] }];
  /** Brackets past the limit on depth, which group nothing. */
  let tooDeep = 0;
  let isAfterPlus = false;
  for (const { groups } of text.matchAll(PIECE)) {
    const { minus, open: bracket, phrase, slop, word, sign } = groups as Partial<Record<string, string>>;
    const { alternatives } = open.at(-1)!;
    const operands = alternatives.at(-1)!;
    if (sign === "+") {
      if (operands.length === 1) operands[0].sign ??= "+";
    } else if (sign === "|") {
      alternatives.push([]);
    } else if (sign === ")") {
      if (tooDeep > 0) tooDeep--;
      else if (open.length > 1) open.pop();
    } else if (bracket && open.length > LIMITS.depth) {
      tooDeep++;
    } else {
      const node: Leaf | Group = bracket ? { kind: "group", alternatives: [[]] } : leafOf(word, phrase, slop);
      const operand: Operand = { node };
      if (minus || isAfterPlus) operand.sign = minus ? "-" : "+";
      operands.push(operand);
      if (node.kind === "group") open.push(node);
    }
    isAfterPlus = sign === "+";
  }
  return open[0];
}

function leafOf(word: string | undefined, phrase = "", slop = ""): Leaf {
  const unescaped = (text: string): string => text.replace(/\\(.)/gs, "$1");
  if (word === undefined) return { kind: "phrase", text: unescaped(phrase), slop: Number(slop) };
  const suffix = /(?<=.)(?:\*|~\d*)$/s.exec(word.replace(/\\./gs, "__"));
  if (!suffix) return { kind: "word", text: unescaped(word), slop: 0 };
  return { kind: suffix[0] === "*" ? "prefix" : "fuzzy", text: unescaped(word.slice(0, suffix.index)), slop: 0 };
}
