import { probeAccess, type AccessCheck } from "../../pipeline/AccessCheck.ts";
import { DdbScanner } from "../../stores/dynamodb/DdbScanner.ts";
import { KeySchema, type TableDescription } from "../../stores/dynamodb/KeySchema.ts";
import { Tables } from "../../stores/dynamodb/Tables.ts";
import { UserError } from "../../support/errors.ts";
import type { Session } from "../session/Session.ts";
import { followedTable, openStream } from "./followed.ts";

const BOTH_IMAGES = "NEW_AND_OLD_IMAGES";
const PROBE_RETRIES = { maxRetries: 2, initialBackoffMs: 100 };

/** Throws if this config and preset cannot be applied to a stream. It makes no request. */
export function refuseUnfollowable({ config, preset, groups, runner }: Session): void {
  if (config.source.export || config.target.export) {
    const side = config.source.export ? "source" : "target";
    throw new UserError(`An export is a snapshot, so follow cannot use ${side}.export. Use transfer, or name a table.`);
  }
  if (config.source.dynamodb?.partitionKeys || config.source.dynamodb?.sample) {
    throw new UserError("follow applies the whole table's changes. Drop partitionKeys and sample, and use a filter.");
  }
  const other = groups.find(({ scanner }) => scanner.constructor !== DdbScanner);
  const holder = runner.getProcessors().find(processor => !(processor.resumable ?? !processor.afterShard));
  const reason =
    preset.follow?.refused ??
    (other && `it reads through ${other.scanner.constructor.name}, and only DdbScanner's table is followed`) ??
    (holder && `${holder.constructor.name} holds work back for afterShard, and a stream has no end`);
  if (reason) throw new UserError(`The preset ${preset.name} cannot follow a table: ${reason}. Use transfer.`);
}

/** The table's stream, if it is on. */
export function streamArnOf({ StreamSpecification, LatestStreamArn }: TableDescription): string | undefined {
  return StreamSpecification?.StreamEnabled ? LatestStreamArn : undefined;
}

export async function checkStream(session: Session): Promise<AccessCheck.Entry[]> {
  const table = followedTable(session);
  // The scanner's own check reports a table that cannot be described.
  const description = await table.describe({ quickly: true }).catch(() => undefined);
  if (!description) return [];
  const label = `DynamoDB stream of the source table: ${table.name}`;
  const update = `aws dynamodb update-table --region ${table.wire.options.region} --table-name ${table.name} --stream-specification`;
  const turnOn = `${update} StreamEnabled=true,StreamViewType=${BOTH_IMAGES}`;
  const arn = streamArnOf(description);
  if (!arn) return [{ label, status: "missing", cause: "The table has no stream.", hint: `Turn it on:\n${turnOn}` }];

  const viewType: string = description.StreamSpecification.StreamViewType;
  const enough = (await needsOldImages(session)) ? [BOTH_IMAGES] : [BOTH_IMAGES, "NEW_IMAGE"];
  if (!enough.includes(viewType)) {
    const cause = `Its view type is ${viewType}, and this preset needs ${enough.join(" or ")}.`;
    const hint = `Replace the stream, and point whatever else reads it at the new one:\n${update} StreamEnabled=false\n${turnOn}`;
    return [{ label, status: "missing", cause, hint }];
  }

  const hints = {
    denied: "Allow dynamodb:DescribeStream, GetShardIterator and GetRecords on it for the source credentials.",
    unknown: "Check the network: DynamoDB Streams has an endpoint of its own.",
  };
  let status = "";
  const entry = await probeAccess(label, hints, async () => {
    const stream = openStream(session, arn);
    const list = await stream.list(PROBE_RETRIES);
    const open = list.shards.find(shard => !shard.isClosed);
    status = list.status;
    if (open) await stream.read(await stream.iterator(open.id));
  });
  if (entry.status !== "ok") return [entry];
  if (status !== "ENABLED") {
    return [{ label, status: "missing", cause: `The stream is ${status}.`, hint: "Run again once it is ENABLED." }];
  }
  return [entry, await checkKeyReads(session)];
}

/** Better found now than after hours of copying. */
function checkKeyReads(session: Session): Promise<AccessCheck.Entry> {
  const table = followedTable(session);
  const hints = { denied: "Allow dynamodb:BatchGetItem on it for the source credentials." };
  return probeAccess(`Reads by key in the source table: ${table.name}`, hints, async () => {
    const { attributes } = await table.keySchema();
    const key = attributes.map(({ name, type }) => [name, { [type]: type === "B" ? "AA==" : "0" }]);
    await table.getAll([JSON.stringify(Object.fromEntries(key))]);
  });
}

/** Only where every item is written under its own key does the key alone say what a removal deletes. */
async function needsOldImages(session: Session): Promise<boolean> {
  const { groups, config, container } = session;
  const target = config.target.dynamodb && container.resolve(Tables).open("target", config.target.dynamodb.tableName);
  const described = await target?.describe({ quickly: true }).catch(() => undefined);
  if (described && new KeySchema(described).id !== (await followedTable(session).keySchema()).id) return true;
  return groups[0].pipelines.some(
    ({ filters, transformers, processors }) =>
      filters.length > 0 || transformers.length > 0 || processors.some(processor => !processor.keepsKeys),
  );
}
