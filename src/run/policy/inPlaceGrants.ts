import type { Side } from "../../config/MigrationConfig.ts";
import { UserError } from "../../support/errors.ts";
import type { Grants, TableName } from "./Grants.ts";
import { actionsOf } from "./statements.ts";
import { queryTable } from "./tableGrants.ts";

const IN_PLACE_COMMANDS = ["update", "undo", "fix-live"] as const;
type InPlaceCommand = (typeof IN_PLACE_COMMANDS)[number];

export const isInPlaceCommand = (command: string): command is InPlaceCommand =>
  IN_PLACE_COMMANDS.includes(command as InPlaceCommand);

/** IAM has no action for a transaction: each of its parts needs that of the single write. */
export async function grantInPlace(grants: Grants, command: InPlaceCommand, side: Side): Promise<void> {
  const { scan, write } = grants.does;
  const isPart = command === "update" && grants.config.source.dynamodb?.partitionKeys !== undefined;
  const actions = {
    DescribeTable: true,
    DescribeContinuousBackups: true,
    DescribeTimeToLive: scan,
    Scan: scan && !isPart,
    Query: scan,
    BatchGetItem: true,
    UpdateItem: write,
    PutItem: write && command !== "fix-live",
    DeleteItem: write && command !== "fix-live",
    ConditionCheckItem: write && command === "update",
  };
  const tables = tablesOf(grants, command, side);
  if (tables.length === 0) throw new UserError(`The config has no table in ${side}, so there is none to change.`);
  for (const table of tables) await grants.onTable(table, actionsOf("dynamodb", actions));
  if (command !== "update") return;
  await queryTable(grants, tables[0], "*");
  grants.note("dynamodb:Query is there for your transformers' look-ups. undo needs nothing that update does not.");
}

function tablesOf({ config }: Grants, command: InPlaceCommand, side: Side): TableName[] {
  const { dynamodb, opensearch, auditLog } = config[side];
  // It may be taking back a verify, which writes to all of the target's tables.
  const isOfVerify = command === "undo" && side === "target";
  const index = isOfVerify ? config.target.dynamoSearch : undefined;
  const names = {
    Table: dynamodb?.tableName,
    CompanionTable: command === "update" ? undefined : opensearch?.tableName,
    AuditLogTable: isOfVerify ? auditLog?.dynamodb?.tableName : undefined,
    IndexTable: index?.tableName,
  };
  return Object.entries(names).flatMap(([role, name]) =>
    name ? [{ side, role, name, endpoint: role === "IndexTable" ? index?.endpoint : undefined }] : [],
  );
}
