import type { Input } from "../Input.ts";
import type { Token } from "./Analyzer.ts";

/** A part of a text, in UTF-16 units. */
export type Span = readonly [start: number, end: number];

export interface GramOptions {
  /** Default: 1. */
  readonly minGram?: number;
  /** Default: 2. */
  readonly maxGram?: number;
}

export interface GramLengths {
  readonly min: number;
  readonly max: number;
}

export function tokensAt(text: string, spans: readonly Span[]): Token[] {
  return spans.map(([startOffset, endOffset], position) => ({
    token: text.slice(startOffset, endOffset),
    startOffset,
    endOffset,
    position,
  }));
}

export function matchesOf(text: string, pattern: RegExp): Span[] {
  return Array.from(text.matchAll(pattern), ({ 0: match, index }) => [index, index + match.length]);
}

/** The non-empty pieces that the spans leave of a text. */
export function between(text: string, spans: readonly Span[]): Span[] {
  const ends = [...spans.map(([start]) => start), text.length];
  return ends.map((end, n): Span => [n === 0 ? 0 : spans[n - 1][1], end]).filter(([start, end]) => start < end);
}

export function chopped(spans: readonly Span[], length: number): Span[] {
  const pieces: Span[] = [];
  for (const [start, end] of spans) {
    for (let at = start; at < end; at += length) pieces.push([at, Math.min(end, at + length)]);
  }
  return pieces;
}

export function gramLengths(given: Record<keyof GramOptions, Input>): GramLengths {
  const min = given.minGram.integer({ min: 1, fallback: 1 });
  return { min, max: given.maxGram.integer({ min, fallback: 2 }) };
}

export function gramsFrom(text: string, start: number, { min, max }: GramLengths): Span[] {
  const spans: Span[] = [];
  for (let end = start + min; end <= Math.min(start + max, text.length); end++) spans.push([start, end]);
  return spans;
}

/** By start, then by length. */
export function gramsOf(text: string, lengths: GramLengths): Span[] {
  return Array.from({ length: text.length }, (_, start) => gramsFrom(text, start, lengths)).flat();
}

/** False for a gram that cuts a surrogate pair. UTF-8 has no form for it, so it could not be told from others. */
export function isWhole({ token }: Token): boolean {
  return !/\p{Surrogate}/u.test(token);
}
