import { readSetting } from "../../../config/fileOptions.ts";
import { CLOSE_ARRAY, CLOSE_OBJECT, COMMA, OPEN_ARRAY, OPEN_OBJECT } from "../../../values/jsonBytes.ts";
import { FileProblem } from "../../export/decoding.ts";
import type { Entry } from "../../export/lines.ts";
import { UnclearFile } from "../Reader.ts";
import { JsonCursor } from "./JsonCursor.ts";
import { REQUEST_WRAPPER, SCAN_MEMBER, type Layout } from "./layout.ts";

const BATCH_ENTRIES = 100;

/** Streams the items of JSON documents that follow one another, and notes what the documents say beside them. */
export class Documents {
  readonly tables = new Set<string>();
  /** The last scan's output says that the table has more. */
  hasMore = false;
  /** A scan's output has fewer items than it looked at. */
  isFiltered = false;
  /** A member that no scan's output has. */
  foreignMember?: string;

  /** `table` is the one to read. Default: the first. */
  constructor(
    private readonly layout: Layout,
    private readonly table: string | undefined,
  ) {}

  async *entries(chunks: AsyncIterable<Buffer>): AsyncGenerator<Entry[]> {
    const json = new JsonCursor(chunks[Symbol.asyncIterator]());
    try {
      for (let first: number | undefined; (first = await json.peek()) !== undefined;) {
        if (first === OPEN_ARRAY) yield* elements(json);
        else if (first !== OPEN_OBJECT) throw json.malformed();
        else if (this.layout === "scan") yield* this.#scanReply(json);
        else if (this.layout === "requests" || this.layout === "lists") yield* this.#lists(json);
        else yield [await json.value()];
      }
    } finally {
      await json.close();
    }
  }

  async *#scanReply(json: JsonCursor): AsyncGenerator<Entry[]> {
    let hasItems = false;
    const counts = new Map<string, number>();
    this.hasMore = false;
    for await (const name of members(json)) {
      if (!SCAN_MEMBER.test(name)) this.foreignMember ??= name;
      if (name === "Items") {
        hasItems = true;
        yield* elements(json);
        continue;
      }
      const { bytes, start, end } = await json.value();
      const isCursor = name === "NextToken" || name === "LastEvaluatedKey";
      if (name.endsWith("Count")) counts.set(name, Number(bytes.toString("latin1", start, end)));
      if (isCursor && bytes.toString("latin1", start, end) !== "null") this.hasMore = true;
    }
    if (!hasItems) throw new FileProblem('is the output of a scan with no "Items"');
    if (counts.get("Count")! < counts.get("ScannedCount")!) this.isFiltered = true;
  }

  async *#lists(json: JsonCursor): AsyncGenerator<Entry[]> {
    for await (const name of members(json)) {
      const first = await json.peek();
      if (first === OPEN_ARRAY) {
        const [firstTable] = this.tables.add(name);
        for await (const entries of elements(json)) if (name === (this.table ?? firstTable)) yield entries;
      } else if (first === OPEN_OBJECT && REQUEST_WRAPPER.test(name)) {
        yield* this.#lists(json);
      } else if (this.layout === "lists" && this.table === undefined) {
        const choice = readSetting("table", [...this.tables][0]);
        throw new UnclearFile(`has "${name}" beside its lists. If the items are in a list, name it: ${choice}`);
      } else {
        await json.value();
      }
    }
  }
}

/** The caller reads each member's value before it asks for the next name. */
async function* members(json: JsonCursor): AsyncGenerator<string> {
  await json.expect(OPEN_OBJECT);
  if (await json.take(CLOSE_OBJECT)) return;
  do yield await json.name();
  while (await json.take(COMMA));
  await json.expect(CLOSE_OBJECT);
}

async function* elements(json: JsonCursor): AsyncGenerator<Entry[]> {
  await json.expect(OPEN_ARRAY);
  if (await json.take(CLOSE_ARRAY)) return;
  const entries: Entry[] = [];
  do if (entries.push(await json.value()) === BATCH_ENTRIES) yield entries.splice(0);
  while (await json.take(COMMA));
  await json.expect(CLOSE_ARRAY);
  yield entries;
}
