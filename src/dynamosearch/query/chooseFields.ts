import { didYouMean } from "../../support/nearest.ts";
import { shortened } from "../../support/text.ts";
import type { Field } from "../fields.ts";
import { quoted, type Input } from "../Input.ts";

const MAX_PATTERNS = 1024;
export const MAX_BOOST = 1e12;

export interface BoostedField {
  readonly field: Field;
  readonly boost: number;
}

export function noSuchField(name: string, fields: readonly Field[]): string {
  const names = [...new Set(fields.map(field => field.name))];
  return `the index has no field ${quoted(name)}, only ${names.join(", ")}.${didYouMean(shortened(name, 60), names)}`;
}

/** The fields that a list such as `["title^2", "b*"]` means. The first pattern that fits a field gives its boost. */
export function chooseFields(
  input: Input,
  fields: readonly Field[],
  onUnknown: (pattern: Input, problem: string) => void,
): BoostedField[] {
  const patterns = input.list(["*"]);
  if (patterns.length === 0 || patterns.length > MAX_PATTERNS) input.fail(`must have 1 to ${MAX_PATTERNS} entries.`);
  const boosts = new Map<Field, number>();
  for (const pattern of patterns) {
    const text = pattern.text();
    const isName = (name: string): boolean => fields.some(field => field.name === name);
    const caret = isName(text) ? -1 : text.lastIndexOf("^");
    const [name, boost] = caret < 0 ? [text, 1] : [text.slice(0, caret), Number(text.slice(caret + 1) || NaN)];
    if (!(boost >= 0 && boost <= MAX_BOOST)) pattern.fail("must be a name, or a name with a boost such as title^2.");
    const isExact = isName(name);
    const fitting = fields.filter(field => (isExact ? field.name === name : fits(field.name, name)));
    if (fitting.length === 0) onUnknown(pattern, noSuchField(name, fields));
    for (const field of fitting) if (!boosts.has(field)) boosts.set(field, boost);
  }
  return [...boosts].map(([field, boost]) => ({ field, boost }));
}

function fits(name: string, pattern: string): boolean {
  const [first, ...parts] = pattern.split("*");
  const last = parts.pop();
  if (last === undefined || !name.startsWith(first)) return false;
  let at = first.length;
  for (const part of parts) {
    const found = name.indexOf(part, at);
    if (found < 0) return false;
    at = found + part.length;
  }
  return name.slice(at).endsWith(last);
}
