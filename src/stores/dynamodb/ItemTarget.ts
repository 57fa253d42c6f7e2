import { MigrationConfig, required } from "../../config/MigrationConfig.ts";
import type { Target } from "../../delivery/Target.ts";
import { Abstraction } from "../../di/index.ts";
import type { AccessCheck } from "../../pipeline/AccessCheck.ts";
import type { RunEnd } from "../../pipeline/Processor.ts";
import { UserError } from "../../support/errors.ts";
import type { Item } from "../../values/Item.ts";
import { checkTable } from "./checkTable.ts";
import { ItemSource } from "./ItemSource.ts";
import { KeySchema, type TableDescription } from "./KeySchema.ts";
import type { NewTables } from "./NewTables.ts";
import type { Table } from "./Table.ts";
import { Tables } from "./Tables.ts";
import { compareTtl } from "./ttl.ts";

export namespace ItemTarget {
  export interface Interface {
    /** The `table` of the commands that are meant for it. */
    readonly name: string;
    readonly items: Target<Item>;
    /** `isPlainCopy`: source items will arrive with their keys unchanged. */
    checkAccess(options: { isPlainCopy: boolean }): Promise<AccessCheck.Entry[]>;
    beforeRun?(): Promise<void>;
    afterRun?(end: RunEnd): Promise<void>;
  }
}

/** Where `DdbProcessor` writes to. */
export const ItemTarget = new Abstraction<ItemTarget.Interface>("ItemTarget");

export class ConfiguredTable implements ItemTarget.Interface {
  readonly name: string;
  readonly items: Target<Item>;
  readonly #table: Table;
  readonly #config: MigrationConfig.Interface;
  readonly #newTables: NewTables.Interface;
  readonly #source: ItemSource.Interface | undefined;

  constructor(
    config: MigrationConfig.Interface,
    tables: Tables.Interface,
    newTables: NewTables.Interface,
    source?: ItemSource.Interface,
  ) {
    this.name = required(config.target.dynamodb, "target.dynamodb", "a target table").tableName;
    this.#table = tables.open("target", this.name);
    const items = tables.targetOf(this.#table);
    items.describeSource = async () => source?.describe({ fully: true });
    this.items = items;
    this.#config = config;
    this.#newTables = newTables;
    this.#source = source;
  }

  async checkAccess({ isPlainCopy }: { isPlainCopy: boolean }): Promise<AccessCheck.Entry[]> {
    const [source, table] = [this.#source, this.#table];
    const offer = source && this.#newTables.offer(table, () => source.describe({ fully: true }));
    const [sources = [], entry] = await Promise.all([
      source?.checkAccess(),
      checkTable(table, "target.dynamodb.tableName", offer),
    ]);
    const entries = [...sources, entry];
    if (sources.some(({ status }) => status !== "ok")) return entries;
    entries.push(...((await source?.checkTtl?.()) ?? []));
    if (entry.status !== "ok") return entries;
    const like = await source?.describe({ fully: true });
    if (like) this.#refuseMismatch(like, await table.describe(), isPlainCopy);
    return [...entries, ...(await compareTtl(like, table))];
  }

  #refuseMismatch(source: TableDescription, target: TableDescription, isPlainCopy: boolean): void {
    const { source: from, target: into } = this.#config;
    // The config cannot see this when account ids are wrong or one side's endpoint is spelled out.
    if (from.dynamodb && source.TableId && source.TableId === target.TableId && source.TableArn === target.TableArn) {
      throw new UserError(
        `The source and the target are the same table, ${source.TableArn}. Check each side's credentials.`,
      );
    }
    const [sourceKey, targetKey] = [new KeySchema(source), new KeySchema(target)];
    const types = new Map(source.AttributeDefinitions.map(one => [one.AttributeName, one.AttributeType]));
    // More key attributes are fine if items have them; fewer would merge items.
    const fits =
      sourceKey.names.every(name => targetKey.names.includes(name)) &&
      targetKey.attributes.every(({ name, type }) => (types.get(name) ?? type) === type);
    if (isPlainCopy && !fits) {
      throw new UserError(
        `The key schema of the target table ${into.dynamodb!.tableName} is ${targetKey}, but the source's is ${sourceKey}, ` +
          "so it cannot take a plain copy. Name a new table and pass --create-target, or set the keys in a transformer.",
      );
    }
  }
}
