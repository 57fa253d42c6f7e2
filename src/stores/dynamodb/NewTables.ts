import { Abstraction } from "../../di/index.ts";
import { STEPS_NOTE } from "../../pipeline/Account.ts";
import { Logger } from "../../pipeline/Logger.ts";
import type { RunEnd } from "../../pipeline/Processor.ts";
import { TransferContext } from "../../pipeline/TransferContext.ts";
import { readDocument, writeDocument } from "../../state/documents.ts";
import { RunStore } from "../../state/RunStore.ts";
import { UserError, messageOf } from "../../support/errors.ts";
import type { TableCheckOptions } from "./checkTable.ts";
import { createTableLike } from "./createTable.ts";
import type { TableDescription } from "./KeySchema.ts";
import type { Table } from "./Table.ts";
import { leftBehind, ttlAttributeIn } from "./tableDefinition.ts";
import { Tables } from "./Tables.ts";
import { ttlCommand } from "./ttl.ts";
import { adviceOnNew } from "./warming.ts";

const DOCUMENT = "new-tables.json";

interface NewTable {
  readonly name: string;
  readonly leftBehind: string;
  /** Absent if the source has no TTL, and once it has been turned on. */
  ttlAttribute?: string;
}

/**
 * The target tables that a run creates. Their TTL is turned on only after the load, so that nothing deletes from them
 * meanwhile. That may be in a later attempt or on another machine, so it is kept with the run's state.
 */
export class NewTablesImpl {
  readonly #unsaved: NewTable[] = [];

  constructor(
    private readonly tables: Tables.Interface,
    private readonly store: RunStore,
    private readonly run: TransferContext.Interface,
    private readonly logger: Logger.Interface,
  ) {}

  /** What the preflight's entry for a missing table needs, for `--create-target` to make it like the source's. */
  offer(table: Table, describeSource: () => Promise<TableDescription | undefined>): TableCheckOptions {
    return {
      create: async options => {
        const like = await describeSource();
        if (!like) throw new UserError(`The source has no table definition to copy. Create ${table.name} yourself.`);
        await createTableLike(table, like, options);
        this.#unsaved.push({ name: table.name, leftBehind: leftBehind(like), ttlAttribute: ttlAttributeIn(like) });
      },
      adviceOnCreate: options => describeSource().then(like => like && adviceOnNew(table.name, like, options)),
      createdWithout: () => describeSource().then(like => like && leftBehind(like)),
    };
  }

  async beforeRun(): Promise<void> {
    if (this.#unsaved.length > 0) await this.#save([...(await this.#read()), ...this.#unsaved.splice(0)]);
  }

  /** A refusal is a warning: the items are all there. Gives the tables as they now are. */
  async afterLoad(): Promise<NewTable[]> {
    const created = await this.#read();
    for (const one of created) {
      if (one.ttlAttribute === undefined) continue;
      if (!(await this.#turnOnTtl(this.tables.open("target", one.name), one.ttlAttribute))) continue;
      one.ttlAttribute = undefined;
      await this.#save(created);
    }
    return created;
  }

  async afterRun({ complete, account }: RunEnd): Promise<void> {
    // No later run knows that this one made the table, so one that was meant to be partial counts as the load.
    const isLoaded = complete || this.run.partial;
    for (const { name, leftBehind: lacking, ttlAttribute } of await (isLoaded ? this.afterLoad() : this.#read())) {
      if (lacking) account.note(STEPS_NOTE, `The new table ${name} was made without the source's ${lacking}`);
      if (ttlAttribute === undefined) continue;
      const command = ttlCommand(this.tables.open("target", name), ttlAttribute);
      account.note(STEPS_NOTE, `${isLoaded ? "Turn" : "Unless you resume this run, turn"} on its TTL: ${command}`);
    }
  }

  async #turnOnTtl(table: Table, AttributeName: string): Promise<boolean> {
    try {
      await table.call("UpdateTimeToLive", { TimeToLiveSpecification: { Enabled: true, AttributeName } });
      return true;
    } catch (error) {
      // A second request is refused, as after a lost reply.
      if (ttlAttributeIn(await table.describeTtl({ afresh: true })) === AttributeName) return true;
      this.logger.warn("The TTL of the new %s is still off. %s", table.resource, messageOf(error));
      return false;
    }
  }

  async #read(): Promise<NewTable[]> {
    return (await readDocument<{ tables: NewTable[] }>(this.store, DOCUMENT))?.tables ?? [];
  }

  #save(tables: readonly NewTable[]): Promise<void> {
    return writeDocument(this.store, DOCUMENT, { tables });
  }
}

export const NewTables = new Abstraction<NewTablesImpl>("NewTables");
export namespace NewTables {
  export type Interface = NewTablesImpl;
}
NewTables.createImplementation({
  implementation: NewTablesImpl,
  dependencies: [Tables, RunStore, TransferContext, Logger],
});
