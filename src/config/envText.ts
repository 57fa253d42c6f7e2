import { parse } from "dotenv";
import { UserError } from "../support/errors.ts";
import { isBanner } from "./textFile.ts";

/** A setting as dotenv reads it: all up to the value, the name, the value, and a comment. */
const SETTING =
  /([^\S\n]*(?:export[^\S\n]+)?([\w.-]+)(?:[^\S\n]*=|:(?=[^\S\n]))[^\S\n]*)('(?:\\'|[^'])*'|"(?:\\"|[^"])*"|`(?:\\`|[^`])*`|[^#\n]*)([^\S\n]*(?:#[^\n]*)?)(?=\n|$)/y;
const COMMENT = /^(#|;|\/\/|rem\s)/i;
/** Prose and rulers lose nothing when they are skipped. A line with one of these would. */
const MEANT_AS_SETTING = /\w["'\]\s\p{Cf}]*[=＝]|^\W*(\w+\s+)?[A-Z][A-Z\d]*_[A-Z\d_]+\b|^[A-Z]{2,}(:\S|\s+\S+$)/u;
const SWALLOWED_SETTING = /\n[A-Z]+_[A-Z\d_]+=/;

interface Line {
  /** From 1. A quoted value may go on over further lines. */
  readonly number: number;
  readonly text: string;
  readonly setting?: { readonly head: string; readonly name: string; readonly raw: string; readonly comment: string };
}

function* linesOf(text: string): Generator<Line> {
  for (let at = 0, number = 1; at < text.length;) {
    SETTING.lastIndex = at;
    const match = SETTING.exec(text);
    const end = text.indexOf("\n", at);
    const line = match?.[0] ?? text.slice(at, end < 0 ? undefined : end);
    const [, head = "", name = "", raw = "", comment = ""] = match ?? [];
    yield { number, text: line, setting: match ? { head, name, raw, comment } : undefined };
    at += line.length + 1;
    number += line.split("\n").length;
  }
}

function faultOf({ text, setting }: Line): string | undefined {
  if (!setting) {
    const line = text.trim();
    const isHarmless = COMMENT.test(line) || isBanner(line) || !MEANT_AS_SETTING.test(line);
    return isHarmless ? undefined : "is not of the form NAME=value. Correct it, or start it with # to leave it out";
  }
  const { name, raw } = setting;
  const [first] = raw;
  if (/^[“”„‘’«]/.test(raw)) return `has curly quotes around the value of ${name}. Use straight quotes, or none`;
  if (/^["'`]/.test(raw) && (!raw.includes(first, 1) || SWALLOWED_SETTING.test(raw))) {
    return `opens a quote in the value of ${name} and does not close it. Add the closing ${first}`;
  }
  return undefined;
}

/**
 * Reads `.env` text by dotenv's rules, but refuses a line that dotenv would skip or misread although it was meant as
 * a setting. No message shows a value, since it may be a secret.
 */
export function parseEnv(text: string, path: string, warn: (message: string) => void): Record<string, string> {
  const values = new Map<string, string>();
  for (const line of linesOf(text)) {
    const place = `Line ${line.number} of ${path}`;
    const fault = faultOf(line);
    if (fault) throw new UserError(`${place} ${fault}.`);
    if (!line.setting) continue;
    const { name, raw, comment } = line.setting;
    const value = parse(`VALUE=${raw}`).VALUE;
    if (/[^\s"'`]$/.test(raw) && /^#\S/.test(comment)) {
      warn(`${place}: the value of ${name} ends at its #. If the # is part of it, put the value in quotes.`);
    }
    if (values.get(name) && values.get(name) !== value) warn(`${place} sets ${name} again, and this last one counts.`);
    values.set(name, value);
  }
  return Object.fromEntries(values);
}

/** A value as `.env` must spell it. */
export function spelled(value: string): string {
  if (!/[\s#"'`]/.test(value)) return value;
  const quote = ["'", "`", '"'].find(mark => !value.includes(mark));
  // dotenv takes a last backslash as escaping the quote, and expands \n between double quotes.
  if (!quote || value.endsWith("\\") || (quote === '"' && value.includes("\\"))) {
    throw new UserError(`A .env file cannot hold the value ${value}. Export its variable instead.`);
  }
  return `${quote}${value}${quote}`;
}

/** Gives settings new values in place and keeps every other line. A new one replaces its `# NAME=` or goes last. */
export function withValues(text: string, values: Readonly<Record<string, string>>): string {
  const absent = new Set(Object.keys(values));
  const lines = [...linesOf(text)].map(({ text, setting }) => {
    if (!setting || !Object.hasOwn(values, setting.name)) return text;
    const { head, name, raw, comment } = setting;
    absent.delete(name);
    if (raw.trim() === spelled(values[name])) return text;
    return `${head}${spelled(values[name])}${comment.trim() && ` ${comment.trim()}`}`;
  });
  for (const name of absent) {
    if (values[name] === "") continue;
    const stub = lines.indexOf(`# ${name}=`);
    lines[stub < 0 ? lines.length : stub] = `${name}=${spelled(values[name])}`;
  }
  return `${lines.join("\n")}\n`;
}
