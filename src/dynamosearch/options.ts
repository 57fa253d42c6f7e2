import type { DynamoDBClientConfig } from "@aws-sdk/client-dynamodb";
import type { TypedItem } from "../values/codec.ts";
import type { FieldOptions } from "./fields.ts";
import type { BM25Params } from "./query/bm25.ts";
import type { MinimumShouldMatch, Operator, Query } from "./query/Query.ts";
import type { Failure } from "./write/IndexWriter.ts";

export interface DynamoSearchOptions {
  readonly indexTableName: string;
  /** The table records nothing of these, so writers and readers must have the same. */
  readonly fields: readonly FieldOptions[];
  /** The key of the items that are indexed. */
  readonly keySchema: readonly { readonly name: string; readonly type: "HASH" | "RANGE" }[];
  readonly dynamoDBClientConfig?: DynamoDBClientConfig;
  readonly bm25Params?: Partial<BM25Params>;
  /** Searches see every finished write, at twice the read units. Default: false. */
  readonly consistentRead?: boolean;
}

interface PageOptions {
  /** How many of the best results to skip. Every page reads as much as the first. */
  readonly from?: number;
  readonly minScore?: number;
}

export interface QueryOptions extends PageOptions {
  readonly query: Query;
  /** Default: 10. */
  readonly size?: number;
}

export interface SearchOptions extends PageOptions {
  /** Such as `["title^2", "body"]`. Default: all. */
  readonly fields?: readonly string[];
  readonly defaultOperator?: Operator;
  readonly minimumShouldMatch?: MinimumShouldMatch;
  /** Default: 10. */
  readonly maxItems?: number;
  /** The library's earlier name for `fields`. With it or `operator`, the text is plain and matched in each field. */
  readonly attributes?: readonly string[];
  readonly operator?: Operator;
}

export interface SearchResult {
  /** Best first, and ties in the order of their keys as text. A binary key is in base64. */
  readonly items: { readonly keys: TypedItem; readonly score: number }[];
  /** All documents that match with at least `minScore`. */
  readonly total: number;
  /** Where the search was not quite what the query asked for. */
  readonly warnings: string[];
  /** Of every request that the search made. */
  readonly consumedCapacity: { readonly capacityUnits: number; readonly tableName: string };
}

export interface WriteOptions {
  /** Gets each item that cannot be indexed. Without it, the call throws for them once the others are written. */
  readonly onFailure?: (failure: Failure) => void | Promise<void>;
}

export interface IndexMetadata {
  /** Items that have at least one token. */
  readonly docCount: number;
  /** By field name. */
  readonly tokenCount: Map<string, number>;
}
