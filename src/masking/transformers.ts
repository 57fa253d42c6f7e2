import type { BaseTransformContext } from "../pipeline/context.ts";
import type { SummaryWarnings } from "../pipeline/SummaryWarnings.ts";
import { OTHER_LABELS, type Tally } from "../pipeline/Tally.ts";
import { createTransformer, type Transformer } from "../pipeline/transformers.ts";
import { UserError } from "../support/errors.ts";
import { keepSecret } from "../support/secrets.ts";
import { hideEarlierValues } from "../values/changeLines.ts";
import { decodeValue, encodeMember } from "../values/codec.ts";
import { Mask, type Rule } from "./Mask.ts";
import { Pseudonyms } from "./pseudonyms.ts";
import { noteMaskingSecret } from "./secretMarks.ts";

export const MASKED_NOTE = "Masked values, by path";
const SHORTEST_SECRET = 16;

type MaskTransformer = Transformer.Interface<BaseTransformContext.Interface<any>>;

/** A constant, or a function from the old value to the new one. */
export type Replacement = ((value: any) => unknown) | string | number | bigint | boolean | object | null;

export interface PseudonymOptions {
  /** The key of the hash, 16 characters or more. Whoever has it can test guesses against the pseudonyms. */
  readonly secret: string;
  /** What matches in a string stays, and each part between is pseudonymised alone: `/^[A-Z]+#/` for `USER#<id>`. */
  readonly keep?: RegExp;
}

/** Each transformer's labels in the summary, known even if no record reaches it. */
const labelsOf = new WeakMap<object, readonly string[]>();

/** Removes the attributes, members and elements at these paths. */
export function dropAttributes(paths: readonly string[]): MaskTransformer {
  return masking(
    "dropAttributes",
    "drop",
    rulesFor("dropAttributes", paths, () => undefined),
  );
}

/** Overwrites the values that exist at these paths. It adds none. */
export function replaceAttributes(replacements: Readonly<Record<string, Replacement>>): MaskTransformer {
  if (replacements?.constructor !== Object || Object.keys(replacements).length === 0) {
    throw new UserError('replaceAttributes takes values by path, such as { phone: "555-0100" }.');
  }
  const rules = Object.entries(replacements).map(([path, replacement]): Rule => {
    if (typeof replacement === "function") return { path, action: value => replacement(value) };
    if (replacement === undefined)
      throw new UserError(`replaceAttributes has no value for ${path}. Give one, or use dropAttributes.`);
    // Each record gets a copy of its own, which later transformers may change.
    const typed = JSON.parse(encodeMember(path, replacement));
    return { path, action: () => decodeValue(typed) };
  });
  return masking("replaceAttributes", "replace", rules);
}

/** Swaps the values at these paths for keyed hashes of the same type. Equal values get equal pseudonyms. */
export function pseudonymizeAttributes(paths: readonly string[], options: PseudonymOptions): MaskTransformer {
  const { secret, keep } = options ?? {};
  if (typeof secret !== "string" || secret.trim().length < SHORTEST_SECRET) {
    throw new UserError(
      `pseudonymizeAttributes needs a secret of ${SHORTEST_SECRET} characters or more. Make one with: openssl rand -hex 32`,
    );
  }
  if (keep !== undefined && !(keep instanceof RegExp)) {
    throw new UserError("pseudonymizeAttributes takes a regular expression for keep, such as /^[A-Z]+#/.");
  }
  keepSecret(secret);
  const pseudonyms = new Pseudonyms(secret, keep);
  const transformer = masking(
    "pseudonymizeAttributes",
    "pseudonymize",
    rulesFor("pseudonymizeAttributes", paths, value => pseudonyms.of(value)),
  );
  noteMaskingSecret(transformer, secret);
  return transformer;
}

function rulesFor(name: string, paths: readonly string[], action: Rule["action"]): Rule[] {
  if (!Array.isArray(paths) || paths.length === 0)
    throw new UserError(`${name} takes a list of paths, such as ["email"].`);
  return [...new Set(paths)].map(path => ({ path, action }));
}

function masking(name: string, verb: string, rules: readonly Rule[]): MaskTransformer {
  const mask = new Mask(rules);
  hideEarlierValues();
  const labels = rules.map(({ path }) => `${verb} ${path}`);
  const transformer: MaskTransformer = createTransformer(name, ({ record, account }) => {
    // Zeros are noted too, which is how a transformer that is called from within another gets its warning.
    for (const [n, count] of mask.apply(record).entries()) account.note(MASKED_NOTE, labels[n], count);
  });
  labelsOf.set(transformer, labels);
  return transformer;
}

export const unmatchedPathWarnings: SummaryWarnings.Interface = {
  warningsFor({ notes }, pipelines) {
    const counts = notes[MASKED_NOTE] ?? {};
    const declared = pipelines.flatMap(({ transformers }) => transformers.flatMap(one => labelsOf.get(one) ?? []));
    const isOverfull = OTHER_LABELS in counts;
    return [...new Set([...declared, ...Object.keys(counts)])]
      .filter(label => !counts[label] && label !== OTHER_LABELS)
      .map(label =>
        isOverfull
          ? `The mask "${label}" may never have matched: the run has too many paths to count each.`
          : neverMatched(label),
      );
  },
};

function neverMatched(label: string): string {
  return `The mask "${label}" never matched. Check the path: if it is misspelt, that data is unmasked in the target.`;
}

/** For several tables under one list of masks: the warnings of single tables that the notes of all of them refute. */
export function refutedMaskWarnings(notes: Tally["notes"]): Set<string> {
  const matched = Object.entries(notes[MASKED_NOTE] ?? {}).filter(([, count]) => count > 0);
  return new Set(matched.map(([label]) => neverMatched(label)));
}
