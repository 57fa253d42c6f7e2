import { required, type Side } from "../../config/MigrationConfig.ts";
import { DdbProcessor } from "../../stores/dynamodb/DdbProcessor.ts";
import { DdbScanner } from "../../stores/dynamodb/DdbScanner.ts";
import { DynamoSearchProcessor } from "../../stores/dynamosearch/DynamoSearchProcessor.ts";
import { Clusters } from "../../stores/opensearch/Clusters.ts";
import { SearchIndexProcessor } from "../../stores/opensearch/SearchIndexProcessor.ts";
import { S3Processor } from "../../stores/s3/S3Processor.ts";
import {
  AuditLogProcessor,
  OsProcessor,
  OsScanner,
  PageScanner,
  PipelineCustomizer,
  TenantScanner,
} from "../../index.ts";
import type { Container } from "../../di/index.ts";
import type { Session } from "../session/Session.ts";
import { copyFiles, keepFiles, readExport } from "./bucketGrants.ts";
import { prepareIndexes, useSearchIndex } from "./clusterGrants.ts";
import type { Grants, TableName } from "./Grants.ts";
import { queryTable, readTable, useIndexTable, writeTable } from "./tableGrants.ts";

type Part = abstract new (...dependencies: never[]) => object;
type Granter = (grants: Grants, container: Container) => Promise<unknown>;

/** A new table or an export takes the source's TTL, and an existing table's is compared with it. */
const DESCRIBE_TTL = ["dynamodb:DescribeTimeToLive"];
const ROLES = { source: "Source", target: "Target" };

/** What each built-in scanner and processor needs. */
const PARTS = new Map<Part, Granter>([
  [DdbScanner, readSource],
  [OsScanner, grants => readTable(grants, companionOf(grants, "source"))],
  [TenantScanner, grants => grants.onTable(primaryOf(grants, "source"), ["dynamodb:Scan"])],
  [PageScanner, grants => readTable(grants, primaryOf(grants, "source"))],
  [DdbProcessor, writeTarget],
  [S3Processor, copyFiles],
  [AuditLogProcessor, writeAuditLog],
  [OsProcessor, writeCompanion],
  [SearchIndexProcessor, writeSearchIndex],
  [DynamoSearchProcessor, writeIndexTable],
]);

/** The sides on which a built-in preset's transformers look records up, in the primary table and its GSI1. */
const LOOK_UPS: Record<string, readonly Side[]> = {
  "copy-files": ["source"],
  "v5-to-v6-ddb": ["source", "target"],
  "v5-to-v6-os": ["source", "target"],
};

export async function grantPreset(grants: Grants, session: Session): Promise<void> {
  const { groups, runner, container } = session;
  const parts = [...groups.map(({ scanner }) => scanner), ...runner.getProcessors()];
  for (const part of parts) {
    const [, grant] = [...PARTS].find(([kind]) => part instanceof kind) ?? [];
    if (grant) await grant(grants, container);
    else grants.note(`${part.constructor.name} is not built in. Add what it needs.`);
  }
  await grantLookUps(grants, session, parts);
  // It asks whether the target's key is the source's, and so whether a removal needs its old image.
  if (grants.does.stream && grants.config.target.dynamodb) {
    await grants.onTable(primaryOf(grants, "target"), ["dynamodb:DescribeTable"]);
  }
}

/** `search` needs no preset, and may be asked for either index. */
export async function grantSearch(grants: Grants, container: Container): Promise<void> {
  const { searchIndex, dynamoSearch } = grants.config.target;
  if (searchIndex) await writeSearchIndex(grants, container);
  if (dynamoSearch) await writeIndexTable(grants);
}

async function grantLookUps(grants: Grants, session: Session, parts: readonly object[]): Promise<void> {
  const { presetFile, preset, groups, config } = session;
  const known = (presetFile.isBuiltIn && LOOK_UPS[presetFile.name]) || [];
  const hasCode = groups.some(({ pipelines }) => pipelines.some(({ transformers }) => transformers.length > 0));
  const hasOwnCode = (hasCode || preset.preflight !== undefined) && (!presetFile.isBuiltIn || isCustomized(session));
  const sides: readonly Side[] = hasOwnCode ? ["source", "target"] : known;
  if (sides.length === 0) return;
  for (const side of sides) {
    if (config[side].dynamodb) await queryTable(grants, primaryOf(grants, side), hasOwnCode ? "*" : "GSI1");
    const looksUpRows = parts.some(part => part instanceof OsProcessor) && (hasOwnCode || side === "source");
    if (looksUpRows) await queryTable(grants, companionOf(grants, side));
  }
  // A check of the source surveys it whatever the command.
  if (preset.preflight && config.source.dynamodb) {
    await grants.onTable(primaryOf(grants, "source"), ["dynamodb:Scan"]);
  }
  if (hasOwnCode) {
    grants.note(
      "dynamodb:Query is there for your transformers' look-ups. Drop it if they make none, and add whatever else they call.",
    );
  }
}

function isCustomized({ container }: Session): boolean {
  return container.resolveAll(PipelineCustomizer).length > 0;
}

async function readSource(grants: Grants): Promise<void> {
  const { export: files } = grants.config.source;
  if (files) readExport(grants, files.path);
  else await readTable(grants, primaryOf(grants, "source"));
}

async function writeTarget(grants: Grants): Promise<void> {
  const { export: files } = grants.config.target;
  for (const side of ["source", "target"] as const) {
    if (grants.config[side].dynamodb) await grants.onTable(primaryOf(grants, side), DESCRIBE_TTL);
  }
  if (files) await keepFiles(grants, "TargetExport", files.path, { writes: Boolean(grants.does.write) });
  else await writeTable(grants, primaryOf(grants, "target"));
}

async function writeAuditLog(grants: Grants): Promise<void> {
  const name = grants.config.target.auditLog?.dynamodb?.tableName;
  if (name) await writeTable(grants, { side: "target", role: "AuditLogTable", name }, { creatable: false });
}

async function writeCompanion(grants: Grants, container: Container): Promise<void> {
  if (grants.does.create || grants.does.compare) await grants.onTable(companionOf(grants, "source"), DESCRIBE_TTL);
  await writeTable(grants, companionOf(grants, "target"));
  await prepareIndexes(grants, container.resolve(Clusters).open("opensearch"));
}

function writeSearchIndex(grants: Grants, container: Container): Promise<void> {
  return useSearchIndex(
    grants,
    container.resolve(Clusters).open("searchIndex"),
    grants.config.target.searchIndex!.index,
  );
}

function writeIndexTable(grants: Grants): Promise<void> {
  const { tableName: name, endpoint } = grants.config.target.dynamoSearch!;
  return useIndexTable(grants, { side: "target", role: "IndexTable", name, endpoint });
}

function primaryOf({ config }: Grants, side: Side): TableName {
  const { tableName } = required(config[side].dynamodb, `${side}.dynamodb`, `a ${side} table`);
  return { side, role: `${ROLES[side]}Table`, name: tableName };
}

function companionOf({ config }: Grants, side: Side): TableName {
  const { tableName } = required(config[side].opensearch, `${side}.opensearch`, "a companion table");
  return { side, role: `${ROLES[side]}CompanionTable`, name: tableName };
}
