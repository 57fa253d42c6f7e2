import { MigrationConfig, settingsOf, type Side } from "../../config/MigrationConfig.ts";
import { connectionOf } from "../../config/profiles.ts";
import { Abstraction } from "../../di/index.ts";
import { Logger } from "../../pipeline/Logger.ts";
import { TransferContext } from "../../pipeline/TransferContext.ts";
import { Credentials } from "../aws/Credentials.ts";
import { RateGate } from "../aws/RateGate.ts";
import { Retrier } from "../aws/retry.ts";
import { BatchWriter } from "./BatchWriter.ts";
import { DynamoDbWire } from "./DynamoDbWire.ts";
import type { Service } from "./endpoint.ts";
import { Table } from "./Table.ts";
import { TableTarget } from "./TableTarget.ts";

/** Opens tables with their side's region, credentials and endpoint. */
export class TablesImpl {
  readonly #wires = new Map<string, DynamoDbWire>();
  readonly #tables = new Map<string, Table>();
  readonly #targets = new Map<Table, TableTarget>();

  constructor(
    private readonly config: MigrationConfig.Interface,
    private readonly run: TransferContext.Interface,
    private readonly credentials: Credentials.Interface,
    private readonly retrier: Retrier.Interface,
    private readonly gate: RateGate,
    private readonly logger: Logger.Interface,
  ) {}

  /** The same object for the same arguments. No request is made. */
  open(side: Side, name: string, endpoint?: string): Table {
    const id = `${side} ${endpoint} ${name}`;
    if (!this.#tables.has(id)) {
      this.#tables.set(
        id,
        new Table(name, this.wire(side, "dynamodb", endpoint), this.gate, this.retrier, this.logger),
      );
    }
    return this.#tables.get(id)!;
  }

  /** The same object for the same table. Write to it through the run's `Delivery`. */
  targetOf(table: Table): TableTarget {
    if (!this.#targets.has(table)) {
      const writer = new BatchWriter(table, settingsOf(this.config).ddb.writeConcurrency, this.gate, this.retrier);
      this.#targets.set(table, new TableTarget(table, writer));
    }
    return this.#targets.get(table)!;
  }

  wire(side: Side, service: Service, ownEndpoint?: string): DynamoDbWire {
    const id = `${side} ${ownEndpoint} ${service}`;
    if (!this.#wires.has(id)) {
      const connection = connectionOf(this.config[side], service === "streams" ? "dynamodb_streams" : service);
      const options = {
        side,
        service,
        ...connection,
        endpoint: ownEndpoint ?? connection.endpoint,
        settings: settingsOf(this.config).ddb,
        readOnly: this.run.dryRun,
        consistent: this.run.consistentReads,
      };
      this.#wires.set(id, new DynamoDbWire(options, this.credentials, this.retrier));
    }
    return this.#wires.get(id)!;
  }
}

export const Tables = new Abstraction<TablesImpl>("Tables");
export namespace Tables {
  export type Interface = TablesImpl;
}
Tables.createImplementation({
  implementation: TablesImpl,
  dependencies: [MigrationConfig, TransferContext, Credentials, Retrier, RateGate, Logger],
});
