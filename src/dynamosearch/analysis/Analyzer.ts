import { Input } from "../Input.ts";

export interface Token {
  token: string;
  /** Counted from 0. Filters never renumber: a dropped token leaves a gap, and an added one shares its source's. */
  position: number;
  /** In UTF-16 units of the text that the tokenizer got. */
  startOffset: number;
  endOffset: number;
  /** Shields the token from stemming. */
  keyword?: boolean;
}

export abstract class CharacterFilter {
  abstract apply(text: string): string;
}

export abstract class Tokenizer {
  abstract tokenize(text: string): Token[] | Promise<Token[]>;
}

export abstract class TokenFilter {
  abstract apply(tokens: Token[]): Token[];
  /** Fetches what `apply` needs, such as a stemmer. An `Analyzer` awaits it before its first text. */
  load?(): Promise<void>;
}

export interface AnalyzerOptions {
  readonly tokenizer: Tokenizer;
  readonly charFilters?: readonly CharacterFilter[];
  readonly filters?: readonly TokenFilter[];
}

/** Character filters rewrite the text, the tokenizer cuts it, and token filters follow in order. */
export class Analyzer {
  readonly charFilters: readonly CharacterFilter[];
  readonly tokenizer: Tokenizer;
  readonly filters: readonly TokenFilter[];
  #isLoaded = false;

  constructor(options: AnalyzerOptions) {
    const given = new Input(options, "Analyzer").members("charFilters", "tokenizer", "filters");
    this.charFilters = given.charFilters.list([]).map(one => partIn<CharacterFilter>(one, "apply"));
    this.tokenizer = partIn(given.tokenizer, "tokenize");
    this.filters = given.filters.list([]).map(one => partIn<TokenFilter>(one, "apply"));
  }

  async analyze(text: string): Promise<Token[]> {
    if (!this.#isLoaded) {
      await loadAll(this.filters);
      this.#isLoaded = true;
    }
    const filtered = this.charFilters.reduce((result, filter) => filter.apply(result), text);
    return applyAll(this.filters, await this.tokenizer.tokenize(filtered));
  }
}

export function partIn<Part>(input: Input, method: "apply" | "tokenize"): Part {
  // Every function has an `apply` of its own.
  if (typeof input.value === "object" && input.hasMethod(method)) return input.value as Part;
  return input.fail(`must be an object with the method ${method}.`);
}

export async function loadAll(filters: readonly TokenFilter[]): Promise<void> {
  await Promise.all(filters.map(filter => filter.load?.()));
}

export function applyAll(filters: readonly TokenFilter[], tokens: Token[]): Token[] {
  return filters.reduce((result, filter) => filter.apply(result), tokens);
}

/** What `load` has fetched. */
export function loaded<T>(value: T | undefined): T {
  if (value !== undefined) return value;
  throw new Error("This filter loads its data on use. Put it in an Analyzer, or await its load() before apply().");
}
