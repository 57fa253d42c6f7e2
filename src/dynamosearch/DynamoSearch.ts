import { UserError } from "../support/errors.ts";
import { oneLine, shortened } from "../support/text.ts";
import { fieldsOf } from "./fields.ts";
import { METADATA_KEY, keyOf, totalsIn } from "./format.ts";
import { IndexClient } from "./IndexClient.ts";
import { Input } from "./Input.ts";
import type { DynamoSearchOptions, IndexMetadata, QueryOptions } from "./options.ts";
import type { SearchOptions, SearchResult, WriteOptions } from "./options.ts";
import { DEFAULT_BM25 } from "./query/bm25.ts";
import { chooseFields } from "./query/chooseFields.ts";
import { bool } from "./query/clauses.ts";
import { compile, wordsNeeded } from "./query/compile.ts";
import { minimumIn } from "./query/minimum.ts";
import { textIn } from "./query/Plan.ts";
import { queryString } from "./query/queryString.ts";
import { runQuery, type QueryRequest, type SearchedIndex } from "./query/runQuery.ts";
import { forEachField, match } from "./query/textClauses.ts";
import { changesOfItems, changesOfRecords, type Change, type StreamRecord } from "./write/changes.ts";
import type { TypedAttributes } from "./write/changes.ts";
import { createIndexTable, deleteIndexTable, type CreateIndexTableOptions } from "./write/indexTable.ts";
import { IndexWriter } from "./write/IndexWriter.ts";

/** A BM25 full-text index in a DynamoDB table. A malformed option or query throws an `InputError`. */
export class DynamoSearch {
  readonly indexTableName: string;
  readonly #keyNames: readonly string[];
  readonly #client: IndexClient;
  readonly #index: SearchedIndex;
  readonly #writer: IndexWriter;

  constructor(options: DynamoSearchOptions) {
    const given = new Input(options, "options").members(
      "indexTableName",
      "fields",
      "keySchema",
      "dynamoDBClientConfig",
      "bm25Params",
      "consistentRead",
    );
    this.indexTableName = given.indexTableName.text();
    const fields = fieldsOf(options.fields);
    const { k1, b } = given.bm25Params.members("k1", "b");
    const bm25 = { k1: k1.number({ fallback: DEFAULT_BM25.k1 }), b: b.number({ max: 1, fallback: DEFAULT_BM25.b }) };
    this.#keyNames = keyNamesIn(given.keySchema);
    this.#client = new IndexClient(this.indexTableName, options.dynamoDBClientConfig ?? {});
    this.#index = { reader: this.#client, fields, bm25, consistentRead: given.consistentRead.flag() };
    this.#writer = new IndexWriter(this.#client, fields, this.#keyNames);
  }

  async query(options: QueryOptions): Promise<SearchResult> {
    const given = new Input(options).members("query", "size", "from", "minScore");
    return this.#run({ input: given.query, clauseOf: plan => compile(given.query, plan) }, given);
  }

  /** Searches for a query string, such as `fox -"red wine"`. No text is a syntax error. */
  async search(text: string, options?: SearchOptions): Promise<SearchResult> {
    const given = new Input(options, "options").members(
      "fields",
      "defaultOperator",
      "minimumShouldMatch",
      "maxItems",
      "from",
      "minScore",
      "attributes",
      "operator",
    );
    const isPlain = !given.attributes.isAbsent || !given.operator.isAbsent;
    for (const later of isPlain ? [given.fields, given.defaultOperator] : []) {
      if (!later.isAbsent) later.fail("cannot be mixed with the earlier names, attributes and operator.");
    }
    const words = textIn(new Input(text, "text"));
    const chosen = isPlain ? given.attributes : given.fields;
    const fields = chooseFields(chosen, this.#index.fields, (pattern, problem) => pattern.fail(problem));
    const clauseOf: QueryRequest["clauseOf"] = async plan => {
      if (isPlain) {
        return bool({ should: await forEachField(fields, field => match(plan, field, words, wordsNeeded(given))) });
      }
      const operator = given.defaultOperator.choice("OR", "AND");
      return queryString(plan, { text: words, fields, operator, minimum: minimumIn(given.minimumShouldMatch) });
    };
    return this.#run({ input: words.input, clauseOf }, { ...given, size: given.maxItems });
  }

  /** Indexes typed items, in place of whatever the index has for their keys. */
  async index(items: readonly TypedAttributes[], options?: WriteOptions): Promise<void> {
    await this.#write(changesOfItems(items, this.#keyNames), options);
  }

  /** Applies a batch of the table's stream. It may come again, whole or in parts, after a success or a failure. */
  async processRecords(records: readonly StreamRecord[], options?: WriteOptions): Promise<void> {
    await this.#write(changesOfRecords(records, this.#keyNames), options);
  }

  async getIndexMetadata(): Promise<IndexMetadata> {
    const [row = {}] = await this.#client.get([METADATA_KEY]);
    const totals = totalsIn(row);
    const tokenCount = new Map<string, number>();
    for (const { name, label } of this.#index.fields) {
      const count = totals[`tc:${label}`];
      if (count !== undefined) tokenCount.set(name, (tokenCount.get(name) ?? 0) + count);
    }
    return { docCount: totals.dc ?? 0, tokenCount };
  }

  /** Resolves once the table can be used. */
  createIndexTable(options: CreateIndexTableOptions = {}): Promise<void> {
    return createIndexTable(this.#client, options);
  }

  /** Resolves once the table is gone. Refuses a table that is no index. */
  deleteIndexTable(options: { readonly ifExists?: boolean } = {}): Promise<void> {
    return deleteIndexTable(this.#client, options);
  }

  async #run(
    request: Pick<QueryRequest, "input" | "clauseOf">,
    { from, size, minScore }: Record<"from" | "size" | "minScore", Input>,
  ): Promise<SearchResult> {
    const { hits, total, warnings, readUnits } = await runQuery(this.#index, {
      ...request,
      from: from.integer({ fallback: 0 }),
      size: size.value === Infinity ? Infinity : size.integer({ fallback: 10 }),
      minScore: minScore.number({ fallback: 0 }),
    });
    const items = hits.map(({ id, score }) => {
      const key = keyOf(id);
      if (key.length !== this.#keyNames.length) {
        throw new UserError(
          `keySchema does not fit the index, whose keys have ${key.length} parts. Set the table's key.`,
        );
      }
      return { keys: Object.fromEntries(key.map((value, n) => [this.#keyNames[n], value])), score };
    });
    return { items, total, warnings, consumedCapacity: { capacityUnits: readUnits, tableName: this.indexTableName } };
  }

  async #write(changes: readonly Change[], { onFailure }: WriteOptions = {}): Promise<void> {
    const failures = await this.#writer.apply(changes);
    if (onFailure) {
      for (const failure of failures) await onFailure(failure);
    } else if (failures.length > 0) {
      const errors = failures.map(
        ({ keys, message, cause }) =>
          new Error(`${oneLine(shortened(JSON.stringify(keys), 200))}: ${message}`, { cause }),
      );
      const outcome = `${errors.length} of the items could not be indexed, and the others were.`;
      throw new AggregateError(
        errors,
        `${outcome} Pass onFailure to go on past them. The first is ${errors[0].message}`,
      );
    }
  }
}

/** The partition key's name, then any sort key's. */
function keyNamesIn(input: Input): string[] {
  const parts = input.list().map(one => {
    const { name, type } = one.members("name", "type");
    return { name: name.text(), type: type.choice("HASH", "RANGE") };
  });
  const sorted = parts.sort((a, b) => a.type.localeCompare(b.type));
  if (["HASH", "HASH,RANGE"].includes(sorted.map(({ type }) => type).join())) return sorted.map(({ name }) => name);
  return input.fail("must have one HASH key, and at most one RANGE key.");
}
