// Filters that make tokens of parts of a token, or of several tokens.
import { Input } from "../Input.ts";
import { TokenFilter, type Token } from "./Analyzer.ts";
import { gramLengths, gramsFrom, gramsOf, isWhole, type GramLengths, type GramOptions, type Span } from "./spans.ts";

export interface GramFilterOptions extends GramOptions {
  /** Also keeps a token that is longer than `maxGram`. */
  readonly preserveOriginal?: boolean;
}

abstract class GramFilter extends TokenFilter {
  protected readonly lengths: GramLengths;
  readonly #keepsLonger: boolean;

  constructor(options: unknown, part: string) {
    super();
    const given = new Input(options, part).members("minGram", "maxGram", "preserveOriginal");
    this.lengths = gramLengths(given);
    this.#keepsLonger = given.preserveOriginal.flag();
  }

  protected abstract spansOf(text: string): Span[];

  apply(tokens: Token[]): Token[] {
    return tokens.flatMap(one => {
      const grams = this.spansOf(one.token).map(span => ({ ...one, token: one.token.slice(...span) }));
      const longer = this.#keepsLonger && one.token.length > this.lengths.max ? [one] : [];
      return [...grams.filter(isWhole), ...longer];
    });
  }
}

export class NGramTokenFilter extends GramFilter {
  constructor(options?: GramFilterOptions) {
    super(options, "NGramTokenFilter");
  }

  protected spansOf(text: string): Span[] {
    return gramsOf(text, this.lengths);
  }
}

/** A token's prefixes. A field that has this filter serves prefix queries. */
export class EdgeNGramTokenFilter extends GramFilter {
  readonly prefixLengths = this.lengths;

  constructor(options?: GramFilterOptions) {
    super(options, "EdgeNGramTokenFilter");
  }

  protected spansOf(text: string): Span[] {
    return gramsFrom(text, 0, this.lengths);
  }
}

/** One token of several, at the first one's position. */
function joined(run: readonly Token[], separator: string): Token {
  const [{ startOffset, position }] = run;
  return { token: run.map(one => one.token).join(separator), startOffset, endOffset: run.at(-1)!.endOffset, position };
}

export interface ShingleOptions {
  readonly minShingleSize?: number;
  readonly maxShingleSize?: number;
  readonly outputUnigrams?: boolean;
  readonly tokenSeparator?: string;
}

export class ShingleFilter extends TokenFilter {
  readonly #min: number;
  readonly #max: number;
  readonly #keepsSingles: boolean;
  readonly #separator: string;

  constructor(options?: ShingleOptions) {
    super();
    const input = new Input(options, "ShingleFilter");
    const given = input.members("minShingleSize", "maxShingleSize", "outputUnigrams", "tokenSeparator");
    this.#min = given.minShingleSize.integer({ min: 1, fallback: 2 });
    this.#max = given.maxShingleSize.integer({ min: this.#min, fallback: 2 });
    this.#keepsSingles = given.outputUnigrams.flag({ fallback: true });
    this.#separator = given.tokenSeparator.text(" ");
  }

  apply(tokens: Token[]): Token[] {
    return tokens.flatMap((one, n) => {
      const run = tokens.slice(n, n + this.#max);
      const shingles = run.map((_, last) => joined(run.slice(0, last + 1), this.#separator)).slice(this.#min - 1);
      return this.#keepsSingles ? [one, ...shingles] : shingles;
    });
  }
}

/** Joins each two tokens that touch in the text, whatever their script. */
export class CJKBigramFilter extends TokenFilter {
  readonly #keepsSingles: boolean;

  constructor(options?: { readonly outputUnigrams?: boolean }) {
    super();
    this.#keepsSingles = new Input(options, "CJKBigramFilter").members("outputUnigrams").outputUnigrams.flag();
  }

  apply(tokens: Token[]): Token[] {
    const touchesNext = tokens.map(({ endOffset }, n) => endOffset === tokens[n + 1]?.startOffset);
    return tokens.flatMap((one, n) => {
      const bigram = touchesNext[n] ? [joined([one, tokens[n + 1]], "")] : [];
      const isAlone = !touchesNext[n] && !touchesNext[n - 1];
      return this.#keepsSingles || isAlone ? [one, ...bigram] : bigram;
    });
  }
}

export interface CommonGramsOptions {
  readonly commonWords: readonly string[];
  readonly ignoreCase?: boolean;
  /** Drops common words, a word before one, and a last word after one. */
  readonly queryMode?: boolean;
}

/** Adds `a_b` on both sides of each common word, and so twice where both are common. */
export class CommonGramsFilter extends TokenFilter {
  readonly #isCommon: (word: string) => boolean;
  readonly #queryMode: boolean;

  constructor(options: CommonGramsOptions) {
    super();
    const given = new Input(options, "CommonGramsFilter").members("commonWords", "ignoreCase", "queryMode");
    this.#isCommon = wordTest(given.commonWords.texts(), { ignoreCase: given.ignoreCase.flag() });
    this.#queryMode = given.queryMode.flag();
  }

  apply(tokens: Token[]): Token[] {
    const common = tokens.map(({ token }) => this.#isCommon(token));
    const pairAt = (n: number): Token[] => (tokens[n] && tokens[n + 1] ? [joined(tokens.slice(n, n + 2), "_")] : []);
    return tokens.flatMap((one, n) => {
      const neighbour = n + 1 < tokens.length ? n + 1 : n - 1;
      const single = this.#queryMode && (common[n] || common[neighbour]) ? [] : [one];
      return common[n] ? [...pairAt(n - 1), ...single, ...pairAt(n)] : single;
    });
  }
}

export function wordTest(words: readonly string[], { ignoreCase }: { ignoreCase: boolean }): (word: string) => boolean {
  const fold = (word: string): string => (ignoreCase ? word.toLowerCase() : word);
  const set = new Set(words.map(fold));
  return word => set.has(fold(word));
}
