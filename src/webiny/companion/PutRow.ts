import type { OwnRecord } from "../../pipeline/RecordCommand.ts";
import { PutRecord } from "../../stores/dynamodb/writes.ts";
import type { Attributes } from "../records.ts";
import type { CompanionRow } from "./CompanionRow.ts";

/** Puts a row whose `data` is still to be compressed. */
export class PutRow extends PutRecord {
  /** That of the row that it was scanned as. */
  readonly form: CompanionRow["form"] | undefined;

  constructor(table: string, row: Attributes | OwnRecord, form?: CompanionRow["form"]) {
    super(table, row);
    this.form = form;
  }

  /** The document becomes JSON, so DynamoDB's types must not come between. */
  protected override encode(): undefined {
    return undefined;
  }
}
