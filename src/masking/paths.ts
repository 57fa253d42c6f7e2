import { UserError } from "../support/errors.ts";
import { shortened } from "../support/text.ts";

const MAX_PATH_LENGTH = 300;
/** One step: a quoted name, an index, or a plain name that runs to the next dot or bracket. */
const STEP = /\.?\[("(?:[^"\\]|\\.)*")\]|\[(\*|\d+)\]|\.([^.[\]]+)/y;

export type Step =
  /** A map's members. The texts between the name's wildcards, so one text is an exact name. */
  | { readonly kind: "name"; readonly parts: readonly string[] }
  /** A list's or a set's elements: one, or all. */
  | { readonly kind: "element"; readonly index?: number }
  /** Any number of levels, or none. */
  | { readonly kind: "deep" };

export function parsePath(path: string): Step[] {
  const refusal = (problem: string): UserError =>
    new UserError(
      `The masking path ${shortened(String(JSON.stringify(path)), 100)} ${problem}. Write it like contacts[*].email, **.phone or ["a.b"].c.`,
    );
  if (typeof path !== "string") throw refusal("is not a string");
  if (path.length > MAX_PATH_LENGTH) throw refusal(`is longer than ${MAX_PATH_LENGTH} characters`);
  const text = `.${path}`;
  const steps: Step[] = [];
  for (STEP.lastIndex = 0; STEP.lastIndex < text.length;) {
    const [, quoted, index, name] = STEP.exec(text) ?? [];
    if (index !== undefined) steps.push({ kind: "element", index: index === "*" ? undefined : Number(index) });
    else if (name !== undefined)
      steps.push(name === "**" ? { kind: "deep" } : { kind: "name", parts: name.split("*") });
    else if (unquoted(quoted) !== undefined) steps.push({ kind: "name", parts: [unquoted(quoted)!] });
    else throw refusal("is malformed");
  }
  if (steps.at(-1)!.kind === "deep") throw refusal("ends in **, which needs a name after it");
  if (steps.find(step => step.kind !== "deep")!.kind !== "name") throw refusal("names no attribute");
  return steps;
}

function unquoted(quoted: string): string | undefined {
  try {
    return JSON.parse(quoted);
  } catch {
    return undefined;
  }
}

export function matchesName(parts: readonly string[], name: string): boolean {
  if (parts.length === 1) return name === parts[0];
  if (!name.startsWith(parts[0])) return false;
  let at = parts[0].length;
  for (let n = 1; n < parts.length - 1; n++) {
    const found = name.indexOf(parts[n], at);
    if (found < 0) return false;
    at = found + parts[n].length;
  }
  return name.length - parts.at(-1)!.length >= at && name.endsWith(parts.at(-1)!);
}
