// Filters that keep some tokens and drop the others.
import { Input } from "../Input.ts";
import { TokenFilter, loaded, type Token } from "./Analyzer.ts";
import { ENGLISH_STOP_WORDS, frenchStopWords, spanishStopWords } from "./stopWords.ts";

type ListName = "_none_" | "_english_" | "_french_" | "_spanish_";

export interface StopWordOptions {
  /** A list's name, or words and lists' names. Letter case counts. */
  readonly stopWords?: ListName | readonly string[];
}

const LISTS: Record<ListName, readonly string[] | (() => Promise<string[]>)> = {
  _none_: [],
  _english_: ENGLISH_STOP_WORDS,
  _french_: frenchStopWords,
  _spanish_: spanishStopWords,
};

export class StopFilter extends TokenFilter {
  readonly #lists: (typeof LISTS)[ListName][];
  #words?: Set<string>;

  constructor(options?: StopWordOptions) {
    super();
    const { stopWords } = new Input(options, "StopFilter").members("stopWords");
    const listNamed = (name: string) => stopWords.lookUp(name, LISTS, "list");
    this.#lists = Array.isArray(stopWords.value)
      ? stopWords.texts().map(word => (/^_[a-z]+_$/.test(word) ? listNamed(word) : [word]))
      : [listNamed(stopWords.text("_english_"))];
    if (this.#lists.every(list => typeof list !== "function")) this.#words = new Set(this.#lists.flat());
  }

  override async load(): Promise<void> {
    const lists = await Promise.all(this.#lists.map(list => (typeof list === "function" ? list() : list)));
    this.#words ??= new Set(lists.flat());
  }

  apply(tokens: Token[]): Token[] {
    const words = loaded(this.#words);
    return words.size === 0 ? tokens : tokens.filter(({ token }) => !words.has(token));
  }
}

export class KeepWordFilter extends TokenFilter {
  readonly #words: Set<string>;

  constructor(options: { readonly keepWords: readonly string[] }) {
    super();
    this.#words = new Set(new Input(options, "KeepWordFilter").members("keepWords").keepWords.texts());
  }

  apply(tokens: Token[]): Token[] {
    return tokens.filter(({ token }) => this.#words.has(token));
  }
}

export class LengthFilter extends TokenFilter {
  readonly #min: number;
  readonly #max: number;

  constructor(options?: { readonly min?: number; readonly max?: number }) {
    super();
    const { min, max } = new Input(options, "LengthFilter").members("min", "max");
    this.#min = min.integer({ fallback: 0 });
    this.#max = max.integer({ min: this.#min, fallback: 2 ** 31 - 1 });
  }

  apply(tokens: Token[]): Token[] {
    return tokens.filter(({ token }) => token.length >= this.#min && token.length <= this.#max);
  }
}

export class LimitTokenCountFilter extends TokenFilter {
  readonly #count: number;

  constructor(options?: { readonly maxTokenCount?: number }) {
    super();
    const { maxTokenCount } = new Input(options, "LimitTokenCountFilter").members("maxTokenCount");
    this.#count = maxTokenCount.integer({ min: 1, fallback: 1 });
  }

  apply(tokens: Token[]): Token[] {
    return tokens.slice(0, this.#count);
  }
}

/** Keeps the first of equal tokens. */
export class UniqueFilter extends TokenFilter {
  readonly #byPosition: boolean;

  constructor(options?: { readonly onlyOnSamePosition?: boolean }) {
    super();
    this.#byPosition = new Input(options, "UniqueFilter").members("onlyOnSamePosition").onlyOnSamePosition.flag();
  }

  apply(tokens: Token[]): Token[] {
    const firsts = new Map<string, Token>();
    for (const one of tokens) {
      const key = this.#byPosition ? `${one.position} ${one.token}` : one.token;
      if (!firsts.has(key)) firsts.set(key, one);
    }
    return [...firsts.values()];
  }
}

export class RemoveDuplicatesTokenFilter extends UniqueFilter {
  constructor() {
    super({ onlyOnSamePosition: true });
  }
}
