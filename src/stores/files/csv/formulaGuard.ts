/**
 * A spreadsheet runs a cell that starts with one of these characters, and shows it as text after an apostrophe.
 * Text that has apostrophes there already gets one more, so taking one off always gives back what was written.
 */

const FORMULA = /^'*[=+\-@\t\r\n＝＋－＠]/;

export function guarded(text: string): string {
  return FORMULA.test(text) ? `'${text}` : text;
}

export function unguarded(text: string): string {
  return text[0] === "'" && FORMULA.test(text) ? text.slice(1) : text;
}
