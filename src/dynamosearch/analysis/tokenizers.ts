import { Input } from "../Input.ts";
import { Tokenizer, type Token } from "./Analyzer.ts";
import { between, chopped, gramLengths, gramsOf, isWhole, matchesOf, tokensAt } from "./spans.ts";
import type { GramLengths, GramOptions, Span } from "./spans.ts";

export interface TokenLengthOptions {
  /** Longer pieces are chopped. Default: 255. */
  readonly maxTokenLength?: number;
}

export interface PatternOptions {
  readonly pattern?: RegExp | string;
}

const STANDARD_PIECE = /[^-,.\s]+/g;
const URL_PATTERN = /https?:\/\/[\w#$%&()+./:=?~-]+/g;
const HOST_LABEL = String.raw`[a-z\d](?:[a-z\d-]{0,61}[a-z\d])?`;
/** HTML's valid e-mail address. It also takes runs with no host, which would else be scanned anew from each letter. */
const EMAIL_OR_RUN = new RegExp(`[\\w!#$%&'*+./=?^\`{|}~-]+(?:@${HOST_LABEL}(?:\\.${HOST_LABEL})*)?`, "gi");

function maxLengthIn(options: unknown, part: string): number {
  return new Input(options, part).members("maxTokenLength").maxTokenLength.integer({ min: 1, fallback: 255 });
}

/** Cuts at whitespace, `-`, `,` and `.`. */
export class StandardTokenizer extends Tokenizer {
  readonly #maxLength: number;

  constructor(options?: TokenLengthOptions) {
    super();
    this.#maxLength = maxLengthIn(options, "StandardTokenizer");
  }

  tokenize(text: string): Token[] {
    return tokensAt(text, chopped(matchesOf(text, STANDARD_PIECE), this.#maxLength));
  }
}

export class WhitespaceTokenizer extends Tokenizer {
  readonly #maxLength: number;

  constructor(options?: TokenLengthOptions) {
    super();
    this.#maxLength = maxLengthIn(options, "WhitespaceTokenizer");
  }

  tokenize(text: string): Token[] {
    return tokensAt(text, chopped(matchesOf(text, /\S+/g), this.#maxLength));
  }
}

export class LetterTokenizer extends Tokenizer {
  tokenize(text: string): Token[] {
    return tokensAt(text, matchesOf(text, /\p{L}+/gu));
  }
}

export class LowerCaseTokenizer extends LetterTokenizer {
  override tokenize(text: string): Token[] {
    return super.tokenize(text).map(one => ({ ...one, token: one.token.toLowerCase() }));
  }
}

export class KeywordTokenizer extends Tokenizer {
  tokenize(text: string): Token[] {
    return tokensAt(text, [[0, text.length]]);
  }
}

export class NGramTokenizer extends Tokenizer {
  readonly #lengths: GramLengths;

  constructor(options?: GramOptions) {
    super();
    this.#lengths = gramLengths(new Input(options, "NGramTokenizer").members("minGram", "maxGram"));
  }

  tokenize(text: string): Token[] {
    return tokensAt(text, gramsOf(text, this.#lengths)).filter(isWhole);
  }
}

/** `/a/b` gives `/a` and `/a/b`. What precedes the first delimiter is left out. */
export class PathHierarchyTokenizer extends Tokenizer {
  readonly #delimiter: string;

  constructor(options?: { readonly delimiter?: string }) {
    super();
    const { delimiter } = new Input(options, "PathHierarchyTokenizer").members("delimiter");
    this.#delimiter = delimiter.text("/") || delimiter.fail("must not be empty.");
  }

  tokenize(text: string): Token[] {
    const [lost, ...parts] = text.split(this.#delimiter);
    let end = lost.length;
    const spans = parts.map((part): Span => [lost.length, (end += this.#delimiter.length + part.length)]);
    return tokensAt(text, spans);
  }
}

/** The pieces between a pattern's matches, or with `group` that group of each match. */
export class PatternTokenizer extends Tokenizer {
  readonly #pattern: RegExp;
  readonly #group: number;

  constructor(options?: PatternOptions & { readonly group?: number }) {
    super();
    const { pattern, group } = new Input(options, "PatternTokenizer").members("pattern", "group");
    this.#pattern = pattern.pattern(/\W+/);
    this.#group = group.integer({ min: -1, fallback: -1 });
    const groups = new RegExp(`${this.#pattern.source}|`, this.#pattern.flags).exec("")!.length - 1;
    if (this.#group > groups) group.fail(`must be at most ${groups}, the number of groups in the pattern.`);
  }

  tokenize(text: string): Token[] {
    if (this.#group < 0) return tokensAt(text, between(text, matchesOf(text, this.#pattern)));
    const spans = Array.from(text.matchAll(this.#pattern), match => match.indices![this.#group]);
    const matched = spans.filter(span => span !== undefined);
    return tokensAt(text, matched);
  }
}

function simplePatternIn(options: unknown, part: string): RegExp {
  return new Input(options, part).members("pattern").pattern.pattern(/^$/);
}

export class SimplePatternTokenizer extends PatternTokenizer {
  constructor(options?: PatternOptions) {
    super({ pattern: simplePatternIn(options, "SimplePatternTokenizer"), group: 0 });
  }
}

export class SimplePatternSplitTokenizer extends PatternTokenizer {
  constructor(options?: PatternOptions) {
    super({ pattern: simplePatternIn(options, "SimplePatternSplitTokenizer") });
  }
}

/** Keeps URLs and e-mail addresses whole, as keywords, if they fit a token. Cuts the rest as the standard one does. */
export class URLEmailTokenizer extends Tokenizer {
  readonly #maxLength: number;

  constructor(options?: TokenLengthOptions) {
    super();
    this.#maxLength = maxLengthIn(options, "URLEmailTokenizer");
  }

  tokenize(text: string): Token[] {
    const fits = ([start, end]: Span): boolean => end - start <= this.#maxLength;
    const within = (pieces: readonly Span[], pattern: RegExp): Span[] =>
      pieces.flatMap(([from, to]) =>
        matchesOf(text.slice(from, to), pattern).map(([start, end]): Span => [from + start, from + end]),
      );
    // A match that is too long still ends the pieces on both of its sides.
    const urls = matchesOf(text, URL_PATTERN);
    const outsideUrls = [...between(text, urls), ...urls.filter(url => !fits(url))];
    const emails = within(outsideUrls, EMAIL_OR_RUN).filter(span => text.slice(...span).includes("@"));
    const kept = new Map([...urls, ...emails].filter(fits));
    const cuts = [...new Set([0, ...urls.flat(), ...emails.flat(), text.length])].sort((a, b) => a - b);
    const spans = cuts.slice(1).flatMap((end, n): Span[] => {
      const piece: Span = [cuts[n], end];
      return kept.has(cuts[n]) ? [piece] : chopped(within([piece], STANDARD_PIECE), this.#maxLength);
    });
    return tokensAt(text, spans).map(token => ({ ...token, keyword: kept.has(token.startOffset) }));
  }
}

/** The words that `Intl.Segmenter` finds. They depend on the runtime's ICU. */
export class IntlSegmenterTokenizer extends Tokenizer {
  readonly #segmenter: Intl.Segmenter;

  constructor(options?: { readonly locales?: Intl.LocalesArgument }) {
    super();
    const { locales } = new Input(options, "IntlSegmenterTokenizer").members("locales");
    try {
      this.#segmenter = new Intl.Segmenter(options?.locales, { granularity: "word" });
    } catch {
      this.#segmenter = locales.fail('must be a language tag such as "ja", or a list of them.');
    }
  }

  tokenize(text: string): Token[] {
    const spans: Span[] = [];
    for (const { index, segment, isWordLike } of this.#segmenter.segment(text)) {
      if (isWordLike) spans.push([index, index + segment.length]);
    }
    return tokensAt(text, spans);
  }
}
