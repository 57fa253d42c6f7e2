import { MigrationConfig, required } from "../../config/MigrationConfig.ts";
import { Delivery } from "../../delivery/Delivery.ts";
import { Entry, removalsOf } from "../../delivery/Entry.ts";
import type { Target } from "../../delivery/Target.ts";
import { Abstraction } from "../../di/index.ts";
import { fieldsOf, type Field } from "../../dynamosearch/fields.ts";
import { INDEX_TABLE, KEYS_INDEX, METADATA_KEY, readWholePosting, totalsIn } from "../../dynamosearch/format.ts";
import type { Totals, WholePosting } from "../../dynamosearch/format.ts";
import type { IndexReader, RowPage } from "../../dynamosearch/IndexReader.ts";
import type { AccessCheck } from "../../pipeline/AccessCheck.ts";
import type { Account } from "../../pipeline/Account.ts";
import { UserError } from "../../support/errors.ts";
import { Item } from "../../values/Item.ts";
import { checkTable } from "../dynamodb/checkTable.ts";
import { createTableLike } from "../dynamodb/createTable.ts";
import { KeySchema } from "../dynamodb/KeySchema.ts";
import type { Table } from "../dynamodb/Table.ts";
import { Tables } from "../dynamodb/Tables.ts";

const CONFIG_KEY = "target.dynamoSearch";

export const itemOf = ({ text }: WholePosting): Item => Item.at(Buffer.from(text));

/** The table that `target.dynamoSearch` names, read and written in DynamoSearch's terms. */
export class IndexTableImpl implements IndexReader {
  readonly table: Table;
  /** Its rows as they are stored. The metadata row is never extra. */
  readonly rows: Target<Item>;
  readonly fields: readonly Field[];

  constructor(
    config: MigrationConfig.Interface,
    tables: Tables.Interface,
    private readonly delivery: Delivery.Interface,
  ) {
    const { tableName, endpoint, fields } = required(config.target.dynamoSearch, CONFIG_KEY, "a DynamoSearch index");
    this.table = tables.open("target", tableName, endpoint);
    this.rows = Object.assign(tables.targetOf(this.table), { ownKeys: [METADATA_KEY] });
    this.fields = fieldsOf(fields);
  }

  get tableName(): string {
    return this.table.name;
  }

  /** Throws if the table is there but is no index table. */
  async checkAccess({ creatable = true } = {}): Promise<AccessCheck.Entry> {
    const create = creatable ? () => createTableLike(this.table, INDEX_TABLE) : undefined;
    const entry = await checkTable(this.table, `${CONFIG_KEY}.tableName`, { role: "index", create });
    if (entry.status === "ok") await this.#refuseOtherTable();
    if (entry.status !== "denied" || !entry.hint) return entry;
    const actions = "dynamodb:DescribeTable, BatchWriteItem, BatchGetItem, Query and Scan";
    return { ...entry, hint: `Allow ${actions} on it and on its ${KEYS_INDEX} for the target credentials.` };
  }

  /** The documents must be distinct. A row that is refused fails its document's records. */
  put(documents: readonly { rows: readonly WholePosting[]; entry: Entry<unknown> }[]): Promise<void> {
    const entries = documents.flatMap(({ rows, entry }) =>
      rows.map(row => {
        const value = itemOf(row);
        return new Entry(
          row.key,
          entry.writes.map(({ account }) => ({ value, account })),
        );
      }),
    );
    return this.rows.put(entries);
  }

  remove(keys: readonly string[]): Promise<void> {
    return this.rows.remove!(removalsOf(keys));
  }

  /** Those of the rows that exist, by key. Strongly consistent. */
  async read(keys: readonly string[]): Promise<Map<string, WholePosting>> {
    const rows = new Map<string, WholePosting>();
    for (const item of (await this.table.getAll(keys)).values()) {
      const row = readWholePosting(item.typed());
      if (row) rows.set(row.key, row);
    }
    return rows;
  }

  async query(input: object): Promise<RowPage> {
    const { items, ...page } = await this.table.page("Query", input);
    return { ...page, rows: items.map(item => item.typed()) };
  }

  /** Undefined when the table has no metadata row. */
  async readTotals(): Promise<Totals | undefined> {
    const row = (await this.table.getAll([METADATA_KEY])).get(METADATA_KEY)?.typed();
    return row && totalsIn(row);
  }

  /** Replaces the metadata row, or under `verify` compares it. Unlike adding to it, this is safe to repeat. */
  async writeTotals(totals: Totals, account?: Account): Promise<void> {
    const row = JSON.parse(METADATA_KEY);
    for (const name of ["dc", ...this.fields.map(({ label }) => `tc:${label}`)]) row[name] = { N: "0" };
    for (const [name, amount] of Object.entries(totals)) if (amount !== 0) row[name] = { N: String(amount) };
    await this.delivery.write(this.rows, [{ value: Item.fromTyped(row), account }]);
    if (account?.outcome === "failed") throw new Error(`The metadata row was not written: ${account.cause}`);
  }

  async #refuseOtherTable(): Promise<void> {
    const description = await this.table.describe();
    const [key, wanted] = [description, INDEX_TABLE].map(one => String(new KeySchema(one)));
    const index = description.GlobalSecondaryIndexes?.find(
      (one: { IndexName: string }) => one.IndexName === KEYS_INDEX,
    );
    const hasKeysIndex = index && String(new KeySchema({ ...description, KeySchema: index.KeySchema })) === "k (S)";
    if (key === wanted && hasKeysIndex) return;
    const problem =
      key === wanted ? `it has no global index ${KEYS_INDEX} on k (S)` : `its key is ${key}, not ${wanted}`;
    throw new UserError(
      `The ${this.table.resource} is no DynamoSearch index: ${problem}. ` +
        `Set ${CONFIG_KEY}.tableName to a new name, and build it with --create-target.`,
    );
  }
}

export const IndexTable = new Abstraction<IndexTableImpl>("DynamoSearchIndexTable");
export namespace IndexTable {
  export type Interface = IndexTableImpl;
}
IndexTable.createImplementation({
  implementation: IndexTableImpl,
  dependencies: [MigrationConfig, Tables, Delivery],
});
