import { UserError } from "../../support/errors.ts";

export type AnalyzerOption = "standard" | "keyword" | { analyze(text: string): unknown };

export interface Token {
  readonly text: string;
  readonly position: number;
}

export type Analyze = (text: string) => Token[] | Promise<Token[]>;

const MAX_TOKEN_LENGTH = 255;

/** DynamoSearch's standard analyzer with its defaults. Pieces are chopped before they are lower-cased. */
function standard(text: string): Token[] {
  const tokens: Token[] = [];
  for (const piece of text.split(/[-,.\s]+/)) {
    for (let at = 0; at < piece.length; at += MAX_TOKEN_LENGTH) {
      tokens.push(tokenOf(piece.slice(at, at + MAX_TOKEN_LENGTH).toLowerCase(), tokens.length));
    }
  }
  return tokens;
}

function keyword(text: string): Token[] {
  return [tokenOf(text, 0)];
}

/** Keys are stored as UTF-8, which has no form for the half of a surrogate pair that chopping can leave. */
function tokenOf(text: string, position: number): Token {
  return { text: text.replace(/\p{Surrogate}/gu, "\uFFFD"), position };
}

/** The same function for the same option, so that fields which are analysed alike can be told. */
export function analyzerFor(option: AnalyzerOption): Analyze {
  if (typeof option === "string") return option === "standard" ? standard : keyword;
  if (!custom.has(option)) custom.set(option, async text => readTokens(await option.analyze(text)));
  return custom.get(option)!;
}

const custom = new WeakMap<object, Analyze>();

function readTokens(result: unknown): Token[] {
  const misfit = (): UserError =>
    new UserError(
      "An analyzer in target.dynamoSearch.fields gave something other than tokens. " +
        "analyze(text) must return a list of { token, position }, where a position is a whole number from 0.",
    );
  if (!Array.isArray(result)) throw misfit();
  return result.map((one, n) => {
    const text: unknown = typeof one === "string" ? one : (one?.token ?? one?.text);
    const position = one?.position ?? n;
    if (typeof text !== "string" || !Number.isSafeInteger(position) || position < 0) throw misfit();
    return tokenOf(text, position);
  });
}
