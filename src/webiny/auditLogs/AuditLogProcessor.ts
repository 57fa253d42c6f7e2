import { MigrationConfig } from "../../config/MigrationConfig.ts";
import { Delivery } from "../../delivery/Delivery.ts";
import type { AccessCheck } from "../../pipeline/AccessCheck.ts";
import type { Commands } from "../../pipeline/Commands.ts";
import { Processor } from "../../pipeline/Processor.ts";
import { checkTable } from "../../stores/dynamodb/checkTable.ts";
import type { Table } from "../../stores/dynamodb/Table.ts";
import { Tables } from "../../stores/dynamodb/Tables.ts";
import { PutRecord, itemWrites, putsByTable } from "../../stores/dynamodb/writes.ts";
import type { Attributes } from "../records.ts";
import { AUDIT_LOG_TYPE } from "./transformers.ts";

const KEY = "AUDIT_LOG_PUT_RECORD";

export interface AuditLogSlice {
  /** Does nothing unless the config names a target audit log table and the record's `TYPE` is `auditLog.log`. */
  putAuditLog(record: Attributes): void;
}

/** Puts each record that is a v6 audit log in the target's audit log table. */
export class AuditLogProcessor implements Processor.Interface<Processor.Context, AuditLogSlice> {
  readonly overlapsFlush = true;
  readonly flushesIndependently: boolean = this.execute === AuditLogProcessor.prototype.execute;
  readonly verifiable = true;
  readonly #table: Table | undefined;

  constructor(
    config: MigrationConfig.Interface,
    private readonly tables: Tables.Interface,
    private readonly delivery: Delivery.Interface,
  ) {
    const name = config.target.auditLog?.dynamodb?.tableName;
    this.#table = name ? tables.open("target", name) : undefined;
  }

  extendContext(base: Processor.Context): AuditLogSlice {
    return {
      putAuditLog: record => {
        if (this.#table && record.TYPE === AUDIT_LOG_TYPE)
          base.addCommand(new PutRecord(this.#table.name, record, KEY));
      },
    };
  }

  onEnd(ctx: Processor.Context & AuditLogSlice): void {
    ctx.putAuditLog(ctx.record);
  }

  async execute(commands: Commands): Promise<void> {
    for (const [name, puts] of putsByTable(commands, KEY)) {
      await this.delivery.write(this.tables.targetOf(this.tables.open("target", name)), itemWrites(puts));
    }
  }

  async checkAccess(): Promise<AccessCheck.Entry[]> {
    if (!this.#table) return [];
    return [await checkTable(this.#table, "target.auditLog.dynamodb.tableName", { role: "audit log" })];
  }
}

Processor.createImplementation({
  implementation: AuditLogProcessor,
  dependencies: [MigrationConfig, Tables, Delivery],
});
