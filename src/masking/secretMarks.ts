// Tells whether a run still has the masking secrets that it began with, and stores nothing from which they follow.
import { scryptSync } from "node:crypto";
import type { Pipeline } from "../pipeline/Pipeline.ts";

/** Enough to notice a change. Countless other secrets share each mark, and every guess costs a slow hash. */
const MARK_BYTES = 4;

const secretOf = new WeakMap<object, string>();
const everySecret = new Set<string>();

export interface SecretMarks {
  readonly salt: string;
  /** Of the transformers that the pipelines list. */
  readonly listed: readonly string[];
  /** Also of those that other transformers call. A process that has served other runs adds theirs. */
  readonly all: readonly string[];
}

export function noteMaskingSecret(transformer: object, secret: string): void {
  secretOf.set(transformer, secret);
  everySecret.add(secret);
}

export function isMaskingSecret(text: string | null): boolean {
  return text !== null && everySecret.has(text);
}

export function secretMarksOf(pipelines: readonly Pipeline[], salt: string): SecretMarks | undefined {
  if (everySecret.size === 0) return undefined;
  const marks = new Map([...everySecret].map(one => [one, scryptSync(one, salt, MARK_BYTES).toString("hex")]));
  const listed = pipelines.flatMap(({ transformers }) => transformers.flatMap(one => secretOf.get(one) ?? []));
  return { salt, listed: [...new Set(listed)].map(secret => marks.get(secret)!), all: [...marks.values()] };
}

/** True if one secret has taken another's place. A mask that came or went is a change to the code. */
export function hasOtherSecret(was: SecretMarks | undefined, pipelines: readonly Pipeline[]): boolean {
  const now = was && secretMarksOf(pipelines, was.salt);
  if (!was || !now) return false;
  const differ = (a: readonly string[], b: readonly string[]): boolean =>
    a.some(mark => !b.includes(mark)) && b.some(mark => !a.includes(mark));
  return differ(was.listed, now.listed) || differ(was.all, now.all);
}
