// Analyzers as data: what a config file can say without importing a class.
import { InputError, type Input } from "../Input.ts";
import { Analyzer, partIn, type CharacterFilter, type TokenFilter, type Tokenizer } from "./Analyzer.ts";
import * as analyzers from "./analyzers.ts";
import * as drop from "./dropFilters.ts";
import * as gram from "./gramFilters.ts";
import * as rewrite from "./rewriteFilters.ts";
import * as stem from "./stemFilters.ts";
import * as tokenizers from "./tokenizers.ts";

const ANALYZERS = {
  standard: analyzers.StandardAnalyzer,
  keyword: analyzers.KeywordAnalyzer,
  simple: analyzers.SimpleAnalyzer,
  whitespace: analyzers.WhitespaceAnalyzer,
  stop: analyzers.StopAnalyzer,
  pattern: analyzers.PatternAnalyzer,
  english: analyzers.EnglishAnalyzer,
  french: analyzers.FrenchAnalyzer,
  spanish: analyzers.SpanishAnalyzer,
};

const TOKENIZERS = {
  standard: tokenizers.StandardTokenizer,
  whitespace: tokenizers.WhitespaceTokenizer,
  letter: tokenizers.LetterTokenizer,
  lowerCase: tokenizers.LowerCaseTokenizer,
  keyword: tokenizers.KeywordTokenizer,
  nGram: tokenizers.NGramTokenizer,
  pathHierarchy: tokenizers.PathHierarchyTokenizer,
  pattern: tokenizers.PatternTokenizer,
  simplePattern: tokenizers.SimplePatternTokenizer,
  simplePatternSplit: tokenizers.SimplePatternSplitTokenizer,
  urlEmail: tokenizers.URLEmailTokenizer,
  intlSegmenter: tokenizers.IntlSegmenterTokenizer,
};

const FILTERS = {
  lowerCase: rewrite.LowerCaseFilter,
  upperCase: rewrite.UpperCaseFilter,
  trim: rewrite.TrimFilter,
  asciiFolding: rewrite.ASCIIFoldingFilter,
  cjkWidth: rewrite.CJKWidthFilter,
  reverseString: rewrite.ReverseStringFilter,
  englishPossessive: rewrite.EnglishPossessiveFilter,
  apostrophe: rewrite.ApostropheFilter,
  truncate: rewrite.TruncateFilter,
  elision: rewrite.ElisionFilter,
  stop: drop.StopFilter,
  keepWord: drop.KeepWordFilter,
  length: drop.LengthFilter,
  limitTokenCount: drop.LimitTokenCountFilter,
  unique: drop.UniqueFilter,
  removeDuplicates: drop.RemoveDuplicatesTokenFilter,
  nGram: gram.NGramTokenFilter,
  edgeNGram: gram.EdgeNGramTokenFilter,
  shingle: gram.ShingleFilter,
  cjkBigram: gram.CJKBigramFilter,
  commonGrams: gram.CommonGramsFilter,
  porterStem: stem.PorterStemFilter,
  snowball: stem.SnowballFilter,
  keywordMarker: stem.KeywordMarkerFilter,
  keywordRepeat: stem.KeywordRepeatFilter,
  conditional: stem.ConditionalTokenFilter,
};

const CHAR_FILTERS = { icuNormalizer: rewrite.ICUNormalizer };

type Classes<Part> = Record<string, new (options: never) => Part>;
type OptionsOf<Class> = Class extends new (options: infer Options) => unknown ? Options : never;
/** A name, or `{ name: options }`. */
type Named<Table> = keyof Table | { [Name in keyof Table]: Record<Name, OptionsOf<Table[Name]>> }[keyof Table];

export type FilterOption =
  | Named<typeof FILTERS>
  | TokenFilter
  | { conditional: { filters: readonly FilterOption[]; script: stem.ConditionalOptions["script"] } };

/** Ours, one of the library's, or the user's own. It must give the same tokens every time. */
export interface AnalyzerLike {
  analyze(text: string): unknown;
}

export type AnalyzerOption =
  | Named<typeof ANALYZERS>
  | AnalyzerLike
  | {
      readonly charFilters?: readonly (Named<typeof CHAR_FILTERS> | CharacterFilter)[];
      readonly tokenizer: Named<typeof TOKENIZERS> | Tokenizer;
      readonly filters?: readonly FilterOption[];
    };

/** Throws an `InputError` for anything that is no `AnalyzerOption`. */
export function analyzerIn(input: Input): AnalyzerLike {
  if (input.hasMethod("analyze")) return input.value as AnalyzerLike;
  if (!input.value || !["string", "object"].includes(typeof input.value)) {
    input.fail('must be a name such as "standard", { tokenizer, filters }, or an object with analyze(text).');
  }
  const isPipeline = ["charFilters", "tokenizer", "filters"].some(key => Object.hasOwn(input.value as object, key));
  if (!isPipeline) return named<Analyzer>(input, ANALYZERS, "analyzer");
  const { charFilters, tokenizer, filters } = input.members("charFilters", "tokenizer", "filters");
  return new Analyzer({
    charFilters: charFilters.list([]).map(one => part<CharacterFilter>(one, "apply", CHAR_FILTERS, "character filter")),
    tokenizer: part<Tokenizer>(tokenizer, "tokenize", TOKENIZERS, "tokenizer"),
    filters: filters.list([]).map(filterIn),
  });
}

/** The option as text, the same for options that are written alike. Undefined if it holds code. */
export function describeAnalyzer(option: AnalyzerOption): string | undefined {
  if (typeof option === "string") return option;
  let hasCode = false;
  const text = JSON.stringify(option, (_, value: unknown) => {
    if (value instanceof RegExp) return { source: value.source, flags: value.flags };
    // An object with methods may hold a dictionary or cycles, so it is not entered.
    hasCode ||= isCode(value);
    return hasCode ? undefined : value;
  });
  return hasCode ? undefined : text;
}

function isCode(value: unknown): boolean {
  if (!(value instanceof Object) || Array.isArray(value)) return false;
  return value.constructor !== Object || Object.values(value).some(member => typeof member === "function");
}

function filterIn(input: Input): TokenFilter {
  return part<TokenFilter>(input, "apply", FILTERS, "filter");
}

function part<Part>(input: Input, method: "apply" | "tokenize", classes: Classes<Part>, what: string): Part {
  if (input.isAbsent) input.fail(`is missing. Name a ${what}.`);
  return input.hasMethod(method) ? partIn(input, method) : named(input, classes, what);
}

function named<Part>(input: Input, classes: Classes<Part>, what: string): Part {
  const [name, options] = typeof input.value === "string" ? [input.value] : input.only(`the ${what}'s name`);
  const Class = input.lookUp(name, classes, what);
  // A class that takes no options would ignore them.
  if (Class.length === 0) options?.members();
  let given = options?.value;
  if (options && name === "conditional") {
    const { filters, script } = options.members("filters", "script");
    given = { filters: filters.list().map(filterIn), script: script.value };
  }
  try {
    return new Class(given as never);
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    throw new InputError([...input.path, name, ...error.path.slice(1)], error.problem);
  }
}
