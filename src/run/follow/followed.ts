import { ItemSource, TableScan } from "../../stores/dynamodb/ItemSource.ts";
import type { StreamPosition } from "../../stores/dynamodb/streams/position.ts";
import { Stream } from "../../stores/dynamodb/streams/Stream.ts";
import type { Table } from "../../stores/dynamodb/Table.ts";
import { Tables } from "../../stores/dynamodb/Tables.ts";
import { UserError } from "../../support/errors.ts";
import type { Session } from "../session/Session.ts";
import { readDocument } from "../../state/documents.ts";

/** The position taken before the copy. It holds until the stream's task has a checkpoint. */
export const STREAM_START = "stream.json";

export function followedTable({ container }: Session): Table {
  const source = container.resolve(ItemSource);
  if (source instanceof TableScan) return source.table;
  throw new UserError("Only a table has a stream to follow. Set source.dynamodb, or use transfer.");
}

export function openStream(session: Session, arn: string): Stream {
  return new Stream(session.container.resolve(Tables).wire("source", "streams"), arn, followedTable(session).name);
}

export async function readStart({ store }: Session): Promise<StreamPosition> {
  const start = await readDocument<StreamPosition>(store, STREAM_START);
  if (start) return start;
  throw new UserError(`${store.location}/${STREAM_START} is missing. Start a new run.`);
}
