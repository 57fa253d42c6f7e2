export type Operator = "OR" | "AND" | "or" | "and";

/** `2`; `-1`, all but one; `"75%"` or `"-25%"`, rounded down; `"3<90%"`, all of up to three and else 90%. */
export type MinimumShouldMatch = number | string;

export interface WordOptions {
  readonly query: string;
  readonly operator?: Operator;
  readonly minimumShouldMatch?: MinimumShouldMatch;
}

export interface Boosted {
  /** Multiplies the score. */
  readonly boost?: number;
}

export interface AcrossFields extends Boosted {
  /** Each is `name` or `name^boost`, where `*` stands for any characters. Default: all. */
  readonly fields?: readonly string[];
}

/** One field's name, with its text or its options. */
type InField<Options> = Readonly<Record<string, string | (Options & Boosted)>>;
type Clauses = Query | readonly Query[];

export interface MultiMatch extends WordOptions, AcrossFields {
  readonly type?: "best_fields" | "most_fields" | "cross_fields" | "phrase";
  readonly tieBreaker?: number;
  readonly slop?: number;
}

export interface SimpleQueryString extends AcrossFields {
  readonly query: string;
  readonly defaultOperator?: Operator;
  readonly minimumShouldMatch?: MinimumShouldMatch;
}

export interface Bool extends Boosted {
  readonly must?: Clauses;
  readonly filter?: Clauses;
  readonly should?: Clauses;
  readonly mustNot?: Clauses;
  readonly minimumShouldMatch?: MinimumShouldMatch;
}

export type Query =
  | { readonly match: InField<WordOptions> }
  | { readonly matchPhrase: InField<{ readonly query: string; readonly slop?: number }> }
  | { readonly prefix: InField<{ readonly query: string }> }
  | { readonly multiMatch: MultiMatch }
  | { readonly combinedFields: WordOptions & AcrossFields }
  | { readonly simpleQueryString: SimpleQueryString }
  | { readonly bool: Bool }
  | { readonly disMax: { readonly queries: Clauses; readonly tieBreaker?: number } & Boosted }
  | { readonly constantScore: { readonly filter: Query } & Boosted }
  | { readonly boosting: { readonly positive: Query; readonly negative: Query; readonly negativeBoost: number } };
