// Filters that change each token's text, and the one that changes the whole text.
import { Input } from "../Input.ts";
import { CharacterFilter, TokenFilter, type Token } from "./Analyzer.ts";

const APOSTROPHE = "['\u2019\u02bc\uff07]";
const FIRST_APOSTROPHE = new RegExp(APOSTROPHE);
const POSSESSIVE = new RegExp(`${APOSTROPHE}[sS]$`);
/** Full-width letters and digits, and half-width katakana with a voicing mark if there is one. */
const OTHER_WIDTH = /[\uff10-\uff19\uff21-\uff3a\uff41-\uff5a]|[\uff61-\uff9d][\uff9e\uff9f]?|[\uff9e\uff9f]/g;

abstract class RewriteFilter extends TokenFilter {
  protected abstract rewrite(text: string): string;

  apply(tokens: Token[]): Token[] {
    return tokens.map(one => ({ ...one, token: this.rewrite(one.token) }));
  }
}

export class LowerCaseFilter extends RewriteFilter {
  protected rewrite(text: string): string {
    return text.toLowerCase();
  }
}

export class UpperCaseFilter extends RewriteFilter {
  protected rewrite(text: string): string {
    return text.toUpperCase();
  }
}

export class TrimFilter extends RewriteFilter {
  protected rewrite(text: string): string {
    return text.trim();
  }
}

/** Drops accents. Letters that do not decompose, such as `ß` and `ø`, stay. */
export class ASCIIFoldingFilter extends RewriteFilter {
  protected rewrite(text: string): string {
    return text.normalize("NFD").replace(/[\u0300-\u036f]/g, "");
  }
}

export class CJKWidthFilter extends RewriteFilter {
  protected rewrite(text: string): string {
    // A voicing mark that joins no letter takes its spacing form.
    const usual = (part: string): string => part.normalize("NFKC").replace("\u3099", "゛").replace("\u309a", "゜");
    return text.replace(OTHER_WIDTH, usual);
  }
}

export class ReverseStringFilter extends RewriteFilter {
  protected rewrite(text: string): string {
    return text.split("").reverse().join("");
  }
}

export class EnglishPossessiveFilter extends RewriteFilter {
  protected rewrite(text: string): string {
    return text.replace(POSSESSIVE, "");
  }
}

export class ApostropheFilter extends RewriteFilter {
  protected rewrite(text: string): string {
    return text.split(FIRST_APOSTROPHE, 1)[0];
  }
}

export class TruncateFilter extends RewriteFilter {
  readonly #length: number;

  constructor(options?: { readonly length?: number }) {
    super();
    this.#length = new Input(options, "TruncateFilter").members("length").length.integer({ min: 1, fallback: 10 });
  }

  protected rewrite(text: string): string {
    return text.slice(0, this.#length);
  }
}

/** Drops a leading article with its apostrophe. */
export class ElisionFilter extends RewriteFilter {
  readonly #pattern: RegExp;

  constructor(options: { readonly articles: readonly string[]; readonly ignoreCase?: boolean }) {
    super();
    const { articles, ignoreCase } = new Input(options, "ElisionFilter").members("articles", "ignoreCase");
    const literal = articles.texts().map(article => article.replace(/[$()*+.?[\\\]^{|}]/g, "\\$&"));
    this.#pattern = new RegExp(`^(?:${literal.join("|")})${APOSTROPHE}`, ignoreCase.flag() ? "i" : "");
  }

  protected rewrite(text: string): string {
    return text.replace(this.#pattern, "");
  }
}

export class ICUNormalizer extends CharacterFilter {
  readonly #form: string;

  constructor(options?: { readonly name?: "nfkc" | "nfc"; readonly mode?: "compose" | "decompose" }) {
    super();
    const { name, mode } = new Input(options, "ICUNormalizer").members("name", "mode");
    const composed = name.choice("nfkc", "nfc").toUpperCase();
    this.#form = mode.choice("compose", "decompose") === "compose" ? composed : composed.replace("C", "D");
  }

  apply(text: string): string {
    return text.normalize(this.#form);
  }
}
