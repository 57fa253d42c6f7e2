import { MEGABYTE } from "../../../config/textFile.ts";
import { chunked } from "../../../support/concurrency.ts";
import { OPEN_ARRAY, forEachElement, forEachMember, skipValue } from "../../../values/jsonBytes.ts";
import type { TableDescription } from "../../dynamodb/KeySchema.ts";
import { FileProblem } from "../../export/decoding.ts";
import { LINE_FEED, type Entry } from "../../export/lines.ts";

/** A model holds sample data, and is read whole. */
const MAX_MODEL_BYTES = 64 * MEGABYTE;
const BATCH_ENTRIES = 500;

type Attribute = TableDescription["AttributeDefinitions"][number];

interface Keyed {
  readonly KeyAttributes: { readonly PartitionKey: Attribute; readonly SortKey?: Attribute };
}

interface ModelTable extends Keyed {
  readonly TableName: string;
  readonly GlobalSecondaryIndexes?: readonly (Keyed & { IndexName: string; Projection?: object })[];
}

/** One table of a NoSQL Workbench model: its definition, its own items and those of its facets. */
export class Workbench {
  readonly tables = new Set<string>();
  definition?: TableDescription;

  /** `table` is the one to read. Default: the first. */
  constructor(private readonly table: string | undefined) {}

  async *entries(chunks: AsyncIterable<Buffer>): AsyncGenerator<Entry[]> {
    const bytes = await whole(chunks);
    let chosen: number;
    try {
      const model: ModelTable[] = JSON.parse(bytes.toString()).DataModel;
      for (const { TableName } of model) this.tables.add(String(TableName));
      chosen = model.findIndex(({ TableName }) => TableName === (this.table ?? TableName));
      if (chosen < 0) return;
      this.definition = definitionOf(model[chosen]);
    } catch (cause) {
      throw new FileProblem("is damaged: it is not a whole NoSQL Workbench model", { cause });
    }
    const table = elementsOf(bytes, 0, "DataModel")[chosen];
    const owners = [table, ...elementsOf(bytes, table, "TableFacets")];
    const starts = owners.flatMap(owner => elementsOf(bytes, owner, "TableData")).sort((a, b) => a - b);
    let [at, line] = [0, 1];
    const entries = starts.map(start => {
      for (; at < start; at++) if (bytes[at] === LINE_FEED) line++;
      return { bytes, start, end: skipValue(bytes, start), line };
    });
    yield* chunked(entries, BATCH_ENTRIES);
  }
}

async function whole(chunks: AsyncIterable<Buffer>): Promise<Buffer> {
  const held: Buffer[] = [];
  let size = 0;
  for await (const chunk of chunks) {
    held.push(chunk);
    size += chunk.length;
    if (size > MAX_MODEL_BYTES) throw new FileProblem(`has more than 64 MB, the limit for a NoSQL Workbench model`);
  }
  return Buffer.concat(held);
}

/** Where the elements start in the list `name` of the object at `at`. */
function elementsOf(bytes: Buffer, at: number, name: string): number[] {
  const starts: number[] = [];
  forEachMember(bytes, at, (member, value) => {
    if (member !== name || bytes[value] !== OPEN_ARRAY) return skipValue(bytes, value);
    return forEachElement(bytes, value, start => {
      starts.push(start);
      return skipValue(bytes, start);
    });
  });
  return starts;
}

function definitionOf(table: ModelTable): TableDescription {
  const indexes = table.GlobalSecondaryIndexes ?? [];
  const keysOf = ({ KeyAttributes: { PartitionKey, SortKey } }: Keyed): Attribute[] =>
    SortKey?.AttributeName ? [PartitionKey, SortKey] : [PartitionKey];
  const schemaOf = (keyed: Keyed): TableDescription["KeySchema"] =>
    keysOf(keyed).map(({ AttributeName }, n) => ({ AttributeName, KeyType: n === 0 ? "HASH" : "RANGE" }));
  const types = new Map([...indexes, table].flatMap(keysOf).map(one => [one.AttributeName, one.AttributeType]));
  return {
    KeySchema: schemaOf(table),
    AttributeDefinitions: [...types].map(([AttributeName, AttributeType]) => ({ AttributeName, AttributeType })),
    GlobalSecondaryIndexes: indexes.map(index => ({
      IndexName: index.IndexName,
      KeySchema: schemaOf(index),
      Projection: index.Projection ?? { ProjectionType: "ALL" },
    })),
  };
}
