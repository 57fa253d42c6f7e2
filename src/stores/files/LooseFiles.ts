import { readSetting, type ReadOptions } from "../../config/fileOptions.ts";
import type { Logger } from "../../pipeline/Logger.ts";
import { forEachConcurrently } from "../../support/concurrency.ts";
import { StoreError, UserError } from "../../support/errors.ts";
import { didYouMean } from "../../support/nearest.ts";
import { shortened } from "../../support/text.ts";
import type { TableDescription } from "../dynamodb/KeySchema.ts";
import type { Table } from "../dynamodb/Table.ts";
import type { FoundExport } from "../export/findExport.ts";
import { inspectFile, type Inspection } from "./inspect.ts";
import { DamagedFile, keyNames, refuseUnclearTable, type ReadContext } from "./Reader.ts";

/** The preflight looks into this many of a folder's files. Every file is checked before it is loaded all the same. */
const MAX_INSPECTED_FILES = 200;
const INSPECTIONS_AT_ONCE = 8;
const MAX_TYPES_TEXT = 2000;

/** What must be settled for a source's files as a whole: types, the table, its definition, and what to show of them. */
export class LooseFiles {
  readonly #inspections = new Map<string, Promise<Inspection | undefined>>();
  readonly #warned = new Set<string>();
  #base?: Promise<ReadContext>;

  constructor(
    private readonly found: FoundExport,
    private readonly options: ReadOptions,
    private readonly target: Table | undefined,
    private readonly logger: Logger.Interface,
  ) {}

  /** Whether a manifest says what the files are, so that nothing is detected. */
  get #isListed(): boolean {
    return this.found.itemCount !== undefined;
  }

  async contextFor(name: string): Promise<ReadContext> {
    const { folder, tables } = this.found;
    if (tables) refuseUnclearTable(folder.locate(), tables, this.options.table);
    const warn = (message: string): void => {
      if (this.#warned.has(message)) return;
      this.#warned.add(message);
      this.logger.warn("%s %s.", folder.locate(name), message);
    };
    return { ...(await this.#context()), warn };
  }

  /** The table whose key names the records in messages. */
  async labelledLike(): Promise<TableDescription | undefined> {
    return this.found.definition ?? (await this.#context()).like;
  }

  /** The key that was asked for, or else the definition that came with the files. */
  async definition(): Promise<TableDescription | undefined> {
    const { key, types } = this.options;
    if (!key && (this.found.definition || this.#isListed)) return this.found.definition;
    const first = await this.#firstWithItems();
    if (!key) return first?.definition;
    const attributes = key.map(name => {
      const item = first?.items.find(({ names }) => names.includes(name));
      if (!item && first?.items.length && !types?.[name]) {
        throw new UserError(
          `The source's first items have no ${name}.${didYouMean(name, first.items[0].names)} Correct ${readSetting("key")}, ` +
            `or give the type of a key that a transformer adds, as in ${name}:S.`,
        );
      }
      const type = types?.[name] ?? Object.keys(item?.typedAt(item.names.indexOf(name)) ?? { S: "" })[0];
      if (type === "S" || type === "N" || type === "B") return { AttributeName: name, AttributeType: type } as const;
      throw new UserError(`${name} has the type ${type}, and a key is S, N or B. Correct ${readSetting("key")}.`);
    });
    return {
      KeySchema: key.map((AttributeName, n) => ({ AttributeName, KeyType: n === 0 ? "HASH" : "RANGE" })),
      AttributeDefinitions: attributes,
    };
  }

  /** The tables that the folder or its files name. */
  async tables(): Promise<readonly string[]> {
    return this.found.tables ?? [...new Set((await this.#inspectAll()).flatMap(({ tables }) => [...(tables ?? [])]))];
  }

  /** For the preflight: refuses what is unclear, and says how the files will be read. */
  async check(): Promise<string | undefined> {
    const { found, options } = this;
    const where = found.folder.locate(found.files.length === 1 ? found.files[0].name : undefined);
    refuseUnclearTable(where, await this.tables(), options.table);
    await this.definition();
    const inspections = await this.#inspectAll();
    const typed = inspections.filter(({ types }) => types);
    if (options.types && typed.length === 0 && !options.key) {
      this.logger.warn("%s states its own types, so %s is not used.", where, readSetting("types"));
    }
    if (inspections.length === 0) return undefined;

    const types = new Map(typed.flatMap(one => [...one.types!]));
    const columns = typed.filter(({ format }) => format.startsWith("CSV")).flatMap(one => [...one.types!.keys()]);
    if (columns.length > 0) await this.#checkColumns(where, columns);
    const formats = [...new Set(inspections.map(({ format }) => format))].join("; ");
    const list = shortened([...types].map(([name, type]) => `${name} (${type})`).join(", "), MAX_TYPES_TEXT);
    const title = columns.length > 0 ? "Columns" : "In the first items";
    return types.size > 0 ? `Read as ${formats}.\n${title}: ${list}` : `Read as ${formats}.`;
  }

  async #checkColumns(where: string, columns: readonly string[]): Promise<void> {
    const { types = {}, key } = this.options;
    const unknown = Object.keys(types).find(name => !columns.includes(name) && !key?.includes(name));
    if (unknown !== undefined) {
      throw new UserError(
        `${where} has no column "${unknown}".${didYouMean(unknown, columns)} Correct ${readSetting("types")}.`,
      );
    }
    for (const name of keyNames(await this.#context()).filter(one => !columns.includes(one))) {
      const hint = didYouMean(name, columns);
      this.logger.warn(
        '%s has no column "%s", so its rows fail unless a transformer adds that key.%s',
        where,
        name,
        hint,
      );
    }
  }

  #context(): Promise<ReadContext> {
    return (this.#base ??= (async () => {
      const like = (this.#isListed ? undefined : await describeIfAny(this.target)) ?? this.found.definition;
      // A table that chose among folders means nothing inside their files.
      return { ...this.options, table: this.found.tables ? undefined : this.options.table, like };
    })());
  }

  async #firstWithItems(): Promise<Inspection | undefined> {
    for (const { name } of this.found.files.slice(0, MAX_INSPECTED_FILES)) {
      const inspection = await this.#inspect(name);
      if (inspection?.definition || inspection?.items.length) return inspection;
    }
    return undefined;
  }

  async #inspectAll(): Promise<Inspection[]> {
    const names = this.#isListed ? [] : this.found.files.slice(0, MAX_INSPECTED_FILES).map(({ name }) => name);
    await forEachConcurrently(names, INSPECTIONS_AT_ONCE, async name => void (await this.#inspect(name)));
    return (await Promise.all(names.map(name => this.#inspect(name)))).filter(one => one !== undefined);
  }

  /** Undefined for a damaged file among several. Its segment reports it, and the others load. */
  #inspect(name: string): Promise<Inspection | undefined> {
    const { folder, files } = this.found;
    const inspect = async (): Promise<Inspection | undefined> => {
      try {
        return await inspectFile(folder, name, await this.#context());
      } catch (error) {
        if (!(error instanceof DamagedFile)) throw error;
        if (files.length > 1) return undefined;
        throw new UserError(`${error.what}. Mend or replace the file.`, { cause: error });
      }
    };
    if (!this.#inspections.has(name)) this.#inspections.set(name, inspect());
    return this.#inspections.get(name)!;
  }
}

/** The target's own check reports a table that is missing or out of reach. */
async function describeIfAny(table: Table | undefined): Promise<TableDescription | undefined> {
  try {
    return await table?.describe();
  } catch (error) {
    if (error instanceof StoreError && error.kind !== "transient") return undefined;
    throw error;
  }
}
