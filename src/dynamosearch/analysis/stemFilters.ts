// The stemmers, and the filters that choose which tokens they get.
import { Input } from "../Input.ts";
import { TokenFilter, applyAll, loadAll, loaded, partIn, type Token } from "./Analyzer.ts";
import { wordTest } from "./gramFilters.ts";

// oxfmt-ignore
const LANGUAGES = [
  "English", "Arabic", "Armenian", "Basque", "Catalan", "Danish", "Dutch", "DutchPorter", "Esperanto", "Estonian",
  "Finnish", "French", "German", "Greek", "Hindi", "Hungarian", "Indonesian", "Irish", "Italian", "Lithuanian",
  "Nepali", "Norwegian", "Polish", "Porter", "Portuguese", "Romanian", "Russian", "Serbian", "Spanish", "Swedish",
  "Tamil", "Turkish", "Yiddish",
] as const;

export type SnowballLanguage = (typeof LANGUAGES)[number];
type Stem = (word: string) => string;

/** Both packages are pinned and bundled: another release could stem otherwise than an existing index was. */
async function stemmerFor(language: SnowballLanguage): Promise<Stem> {
  if (language === "Porter" || language === "DutchPorter") {
    // The package with Snowball 3 lacks these two older algorithms.
    const { default: snowball } = await import("snowball-stemmers");
    const stemmer = snowball.newStemmer(language === "Porter" ? "porter" : "dutch");
    return word => stemmer.stem(word);
  }
  const { Languages, stem } = await import("multilingual-stemmer");
  return word => stem(Languages[language], word);
}

export class SnowballFilter extends TokenFilter {
  readonly #language: SnowballLanguage;
  #stem?: Stem;

  constructor(options?: { readonly language?: SnowballLanguage }) {
    super();
    this.#language = new Input(options, "SnowballFilter").members("language").language.choice(...LANGUAGES);
  }

  override async load(): Promise<void> {
    this.#stem ??= await stemmerFor(this.#language);
  }

  apply(tokens: Token[]): Token[] {
    const stem = loaded(this.#stem);
    return tokens.map(one => (one.keyword ? one : { ...one, token: stem(one.token) }));
  }
}

export class PorterStemFilter extends SnowballFilter {
  constructor() {
    super({ language: "Porter" });
  }
}

export interface KeywordMarkerOptions {
  readonly keywords?: readonly string[];
  /** Is used in place of `keywords`. */
  readonly keywordsPattern?: RegExp | string;
  readonly ignoreCase?: boolean;
}

/** Sets `keyword` on the tokens that match, and clears it on the others. */
export class KeywordMarkerFilter extends TokenFilter {
  readonly #isKeyword: (word: string) => boolean;

  constructor(options?: KeywordMarkerOptions) {
    super();
    const given = new Input(options, "KeywordMarkerFilter").members("keywords", "keywordsPattern", "ignoreCase");
    const isListed = wordTest(given.keywords.texts([]), { ignoreCase: given.ignoreCase.flag() });
    const pattern = given.keywordsPattern.isAbsent ? undefined : given.keywordsPattern.pattern();
    this.#isKeyword = pattern ? word => word.search(pattern) >= 0 : isListed;
  }

  apply(tokens: Token[]): Token[] {
    return tokens.map(one => ({ ...one, keyword: this.#isKeyword(one.token) }));
  }
}

/** Each token twice, so that a stemmer leaves one as it is. */
export class KeywordRepeatFilter extends TokenFilter {
  apply(tokens: Token[]): Token[] {
    return tokens.flatMap(one => [false, true].map(keyword => ({ ...one, keyword })));
  }
}

export interface ConditionalOptions {
  readonly filters: readonly TokenFilter[];
  readonly script: (token: Token) => boolean;
}

/** Runs its filters on each token that `script` accepts, by itself. */
export class ConditionalTokenFilter extends TokenFilter {
  readonly #filters: readonly TokenFilter[];
  readonly #accepts: ConditionalOptions["script"];

  constructor(options: ConditionalOptions) {
    super();
    const { filters, script } = new Input(options, "ConditionalTokenFilter").members("filters", "script");
    this.#filters = filters.list().map(one => partIn<TokenFilter>(one, "apply"));
    this.#accepts = script.callback();
  }

  override load(): Promise<void> {
    return loadAll(this.#filters);
  }

  apply(tokens: Token[]): Token[] {
    return tokens.flatMap(one => (this.#accepts(one) ? applyAll(this.#filters, [one]) : one));
  }
}
