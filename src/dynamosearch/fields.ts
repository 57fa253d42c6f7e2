import { UserError, messageOf } from "../support/errors.ts";
import type { TypedValue } from "../values/codec.ts";
import { analyzerIn, describeAnalyzer, type AnalyzerLike, type AnalyzerOption } from "./analysis/byName.ts";
import { Input } from "./Input.ts";

/** `tc:<label>` is an attribute's name, and expressions take those up to 255 bytes. */
const MAX_LABEL_BYTES = 252;

export type Mapper = (value: TypedValue) => readonly string[];

export interface FieldOptions {
  /** A top-level attribute. */
  readonly name: string;
  /** The label that the field's rows carry. Default: the name. */
  readonly shortName?: string;
  readonly analyzer: AnalyzerOption;
  /** The texts to index for the attribute's value. Default: a string, or those in a set or a list. */
  readonly mapper?: Mapper;
}

export interface Field {
  readonly name: string;
  readonly label: string;
  /** The same object for fields whose options name the same analyzer. */
  readonly analyzer: AnalyzerLike;
  readonly mapper?: Mapper;
}

/** A token as rows and queries use it. */
export interface Word {
  readonly text: string;
  readonly position: number;
}

export function fieldsOf(options: readonly FieldOptions[]): Field[] {
  const input = new Input(options, "fields");
  const analyzers = new Map<unknown, AnalyzerLike>();
  const fields = input.list().map(one => {
    const given = one.members("name", "shortName", "analyzer", "mapper");
    const name = given.name.text();
    const analyzer = analyzerIn(given.analyzer);
    const identity = describeAnalyzer(given.analyzer.value as AnalyzerOption) ?? given.analyzer.value;
    if (!analyzers.has(identity)) analyzers.set(identity, analyzer);
    const mapper = given.mapper.isAbsent ? undefined : given.mapper.callback<Mapper>();
    return { name, label: given.shortName.text(name), analyzer: analyzers.get(identity)!, mapper };
  });
  if (fields.length === 0) input.fail("must list a field.");
  for (const [n, problem] of labelProblems(options)) input.list()[n].fail(`${problem}.`);
  return fields;
}

export function* labelProblems(fields: readonly Omit<FieldOptions, "analyzer">[]): Generator<[number, string]> {
  const labels = fields.map(({ name, shortName }) => shortName ?? name);
  for (const [n, label] of labels.entries()) {
    const problem = (text: string): [number, string] => [n, `its label ${text}. Give it another shortName`];
    if (label.includes(";")) yield problem("has a semicolon, which ends a label in the index");
    else if (Buffer.byteLength(label) > MAX_LABEL_BYTES) yield problem(`is longer than ${MAX_LABEL_BYTES} bytes`);
    else if (labels.indexOf(label) < n) yield problem("is also an earlier field's");
  }
}

/** An exception may be this text's fault, and is a plain `Error`. A result of the wrong kind is a `UserError`. */
export async function wordsOf({ name, analyzer }: Field, text: string): Promise<Word[]> {
  let tokens: unknown;
  try {
    tokens = await analyzer.analyze(text);
  } catch (cause) {
    throw failureOf(`analyzer of the field ${name}`, cause);
  }
  const misfit = (): UserError =>
    new UserError(
      `The analyzer of the field ${name} gave something other than tokens. ` +
        "analyze(text) must return a list of { token, position }, where a position is a whole number from 0.",
    );
  if (!Array.isArray(tokens)) throw misfit();
  return tokens.map((one, n) => {
    const token: unknown = typeof one === "string" ? one : (one?.token ?? one?.text);
    const position = one?.position ?? n;
    if (typeof token !== "string" || !Number.isSafeInteger(position) || position < 0) throw misfit();
    // Keys are stored as UTF-8, which has no form for the half of a surrogate pair that chopping can leave.
    return { text: token.replace(/\p{Surrogate}/gu, "\uFFFD"), position };
  });
}

export function textsOf({ name, mapper }: Field, value: TypedValue | undefined): readonly string[] {
  if (value === undefined) return [];
  if (!mapper) return textsIn(value);
  let texts: unknown;
  try {
    texts = mapper(value);
  } catch (cause) {
    throw failureOf(`mapper of the field ${name}`, cause);
  }
  if (Array.isArray(texts) && texts.every(text => typeof text === "string")) return texts;
  throw new Error(`The mapper of the field ${name} gave something other than a list of strings.`);
}

/** A set has no order of its own, so it is sorted: every run must give the same positions. */
function textsIn(value: TypedValue): string[] {
  return value.S ? [value.S] : (value.SS?.toSorted() ?? value.L?.flatMap(textsIn) ?? []);
}

function failureOf(what: string, cause: unknown): Error {
  const Kind = cause instanceof UserError ? UserError : Error;
  return new Kind(`The ${what} failed: ${messageOf(cause)}`, { cause });
}
