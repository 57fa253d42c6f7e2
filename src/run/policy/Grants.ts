import type { Side } from "../../config/MigrationConfig.ts";
import type { MigrationConfiguration } from "../../config/schema.ts";
import type { Arns } from "./Arns.ts";
import type { Activities } from "./commands.ts";
import { literal, type Grant } from "./statements.ts";

export interface TableName {
  readonly side: Side;
  /** Names its statements, such as `SourceTable`. */
  readonly role: string;
  readonly name: string;
  readonly endpoint?: string;
}

/** Collects what one command needs. The functions beside it know each kind of place. */
export class Grants {
  readonly all: Grant[] = [];

  constructor(
    readonly config: MigrationConfiguration,
    readonly does: Activities,
    readonly arns: Arns,
  ) {}

  add(side: Side, name: string, actions: readonly string[], ...resources: string[]): void {
    this.all.push({ side, name, actions, resources });
  }

  note(text: string): void {
    this.arns.notes.add(text);
  }

  /** Returns the table's ARN. */
  async onTable({ side, role, name, endpoint }: TableName, actions: readonly string[]): Promise<string> {
    const { table, key } = await this.arns.table(side, name, endpoint);
    this.add(side, role, actions, table);
    if (key) this.#onKey(side, `${role}Key`, "dynamodb", { actions: ["kms:Decrypt"], resources: [key] });
    return table;
  }

  /** The key of `target.s3.kmsKeyId`, which may be an id, an alias or the ARN of either. */
  async onTargetKey(actions: readonly string[]): Promise<void> {
    const id = this.config.target.s3?.kmsKeyId;
    if (!id) return;
    const alias = /(?:^|:)(alias\/.+)$/.exec(id)?.[1];
    const resource = alias ?? `key/${literal(id)}`;
    const arn = id.startsWith("arn:") ? id : await this.arns.regional("target", "kms", resource);
    // IAM does not match a key by an alias's ARN.
    const resources = [alias ? arn.replace(/alias\/.+$/, "key/*") : arn];
    const condition = alias ? { "ForAnyValue:StringEquals": { "kms:ResourceAliases": alias } } : undefined;
    this.#onKey("target", "TargetBucketKey", "s3", { actions, resources, condition });
  }

  #onKey(side: Side, name: string, service: string, grant: Omit<Grant, "side" | "name">): void {
    const through = { StringLike: { "kms:ViaService": `${service}.*` } };
    this.all.push({ ...grant, side, name, condition: { ...through, ...grant.condition } });
  }
}
