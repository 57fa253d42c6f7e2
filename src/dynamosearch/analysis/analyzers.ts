import { Input } from "../Input.ts";
import { Analyzer } from "./Analyzer.ts";
import { StopFilter, type StopWordOptions } from "./dropFilters.ts";
import { ElisionFilter, EnglishPossessiveFilter, LowerCaseFilter } from "./rewriteFilters.ts";
import { PorterStemFilter, SnowballFilter } from "./stemFilters.ts";
import { KeywordTokenizer, LowerCaseTokenizer, PatternTokenizer } from "./tokenizers.ts";
import { StandardTokenizer, WhitespaceTokenizer, type PatternOptions, type TokenLengthOptions } from "./tokenizers.ts";

const FRENCH_ARTICLES = ["c", "d", "j", "l", "m", "n", "s", "t", "qu", "jusqu", "lorsqu", "puisqu", "quoiqu"];

export class StandardAnalyzer extends Analyzer {
  constructor(options?: TokenLengthOptions & StopWordOptions) {
    new Input(options, "StandardAnalyzer").members("maxTokenLength", "stopWords");
    const { maxTokenLength, stopWords = "_none_" } = options ?? {};
    super({
      tokenizer: new StandardTokenizer({ maxTokenLength }),
      filters: [new LowerCaseFilter(), new StopFilter({ stopWords })],
    });
  }
}

export class KeywordAnalyzer extends Analyzer {
  constructor() {
    super({ tokenizer: new KeywordTokenizer() });
  }
}

export class SimpleAnalyzer extends Analyzer {
  constructor() {
    super({ tokenizer: new LowerCaseTokenizer() });
  }
}

export class WhitespaceAnalyzer extends Analyzer {
  constructor() {
    super({ tokenizer: new WhitespaceTokenizer() });
  }
}

export class StopAnalyzer extends Analyzer {
  constructor(options?: StopWordOptions) {
    super({ tokenizer: new LowerCaseTokenizer(), filters: [new StopFilter(options)] });
  }
}

export class PatternAnalyzer extends Analyzer {
  constructor(options?: PatternOptions & StopWordOptions & { readonly lowercase?: boolean }) {
    const { lowercase } = new Input(options, "PatternAnalyzer").members("pattern", "lowercase", "stopWords");
    const { pattern, stopWords = "_none_" } = options ?? {};
    const lowerCase = lowercase.flag({ fallback: true }) ? [new LowerCaseFilter()] : [];
    super({ tokenizer: new PatternTokenizer({ pattern }), filters: [...lowerCase, new StopFilter({ stopWords })] });
  }
}

export class EnglishAnalyzer extends Analyzer {
  constructor() {
    super({
      tokenizer: new StandardTokenizer(),
      filters: [new EnglishPossessiveFilter(), new LowerCaseFilter(), new StopFilter(), new PorterStemFilter()],
    });
  }
}

export class FrenchAnalyzer extends Analyzer {
  constructor() {
    super({
      tokenizer: new StandardTokenizer(),
      filters: [
        new ElisionFilter({ articles: FRENCH_ARTICLES, ignoreCase: true }),
        new LowerCaseFilter(),
        new StopFilter({ stopWords: "_french_" }),
        new SnowballFilter({ language: "French" }),
      ],
    });
  }
}

export class SpanishAnalyzer extends Analyzer {
  constructor() {
    super({
      tokenizer: new StandardTokenizer(),
      filters: [
        new LowerCaseFilter(),
        new StopFilter({ stopWords: "_spanish_" }),
        new SnowballFilter({ language: "Spanish" }),
      ],
    });
  }
}
