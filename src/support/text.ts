/** Control characters, and the marks that reorder or break a line. */
const UNSAFE = /[\p{Cc}\u2028\u2029\u202a-\u202e\u2066-\u2069]/gu;
const NOT_PLAIN_ASCII = /[^ -~]/;

function escaped(character: string): string {
  return character === "\n" ? "\\n" : `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`;
}

/** Users' text as one line that cannot act on a terminal. */
export function oneLine(text: string): string {
  return NOT_PLAIN_ASCII.test(text) ? text.replace(UNSAFE, escaped) : text;
}

/** The same for a message, which keeps its line feeds. */
export function printable(text: string): string {
  return text.replaceAll("\t", "  ").split(/\r?\n/).map(oneLine).join("\n");
}

export function shortened(text: string, length: number): string {
  return text.length > length ? `${text.slice(0, length - 1)}…` : text;
}

/** A name that is safe as one part of a path, and still different for different names. */
export function fileNameOf(name: string): string {
  return name.replace(/^\.|[^\p{L}\p{N} _.-]/gu, character => `%${character.codePointAt(0)!.toString(16)}`);
}

/** Rounded, with commas between the thousands. */
export function formatCount(count: number): string {
  return String(Math.round(count)).replace(/\B(?=(\d{3})+$)/g, ",");
}
