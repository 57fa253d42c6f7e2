/** A text query, as both kinds of search index take it. */
export interface SearchQuery {
  /** Plain text: no character in it is an operator. */
  readonly text: string;
  /** Default: every field, with no boost. */
  readonly fields?: readonly { readonly name: string; readonly boost: number }[];
  /** `and`: every word must occur, each in any of the fields that are analysed alike. */
  readonly operator: "and" | "or";
  readonly limit: number;
}

export interface SearchHit {
  /** The index's own name for the document. */
  readonly id: string;
  readonly score: number;
  /** The item's key values as text, partition key first. Absent when the id does not hold them whole. */
  readonly key?: readonly string[];
}

export interface SearchResult {
  /** All documents that match, whatever the limit. */
  readonly total: number;
  /** Best first. */
  readonly hits: readonly SearchHit[];
}
