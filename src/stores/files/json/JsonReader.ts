import { isUtf8 } from "node:buffer";
import { readSetting, type AttributeType } from "../../../config/fileOptions.ts";
import type { Item } from "../../../values/Item.ts";
import { forEachMember, skipValue } from "../../../values/jsonBytes.ts";
import type { TableDescription } from "../../dynamodb/KeySchema.ts";
import { lineEntries, type Entry } from "../../export/lines.ts";
import { MalformedItem, strictItem } from "../../export/strictItem.ts";
import { UnclearFile, knownTypes, orProblem, type ReadContext, type Reader } from "../Reader.ts";
import { Documents } from "./documents.ts";
import { LAYOUT_NAMES, type Layout } from "./layout.ts";
import { STYLE_NAMES, plainItem, respelledItem, styleOf, type Style } from "./styles.ts";
import { Workbench } from "./Workbench.ts";

/** The style is that of most of this many entries, so that a bad first line fails alone. */
export const VOTING_ENTRIES = 20;
/** What dynein writes in place of a binary value. */
const LOST_BINARY = "<<<JSON output";

export class JsonReader implements Reader {
  readonly #layout: Layout;
  readonly #context: ReadContext;
  readonly #types: ReadonlyMap<string, AttributeType>;
  readonly #documents?: Documents;
  readonly #model?: Workbench;
  readonly #votes: (Style | undefined)[] = [];
  #style?: Style;

  constructor(layout: Layout, context: ReadContext) {
    this.#layout = layout;
    this.#context = context;
    this.#types = knownTypes(context);
    if (layout === "workbench") this.#model = new Workbench(context.table);
    else if (layout !== "lines") this.#documents = new Documents(layout, context.table);
  }

  get tables(): ReadonlySet<string> | undefined {
    return this.#layout === "requests" || this.#layout === "lists" ? this.#documents!.tables : this.#model?.tables;
  }

  get definition(): TableDescription | undefined {
    return this.#model?.definition;
  }

  get isPartialScan(): boolean {
    return this.#documents?.hasMore ?? false;
  }

  get isFiltered(): boolean {
    return this.#documents?.isFiltered ?? false;
  }

  async *entries(text: AsyncIterable<Buffer>): AsyncGenerator<Entry[]> {
    for await (const batch of (this.#model ?? this.#documents)?.entries(text) ?? lineEntries(text)) {
      const entries = this.#layout === "requests" ? batch.map(putItemIn) : batch;
      for (const { bytes, start, end, problem } of entries.slice(0, VOTING_ENTRIES - this.#votes.length)) {
        this.#votes.push(problem ? undefined : styleOf(bytes.toString("utf8", start, end)));
      }
      yield entries;
    }
    const foreign = this.#documents?.foreignMember;
    if (foreign !== undefined && this.#chosenStyle() === "plain") {
      const choice = readSetting("table", "Items");
      throw new UnclearFile(`has "${foreign}" beside "Items". If the items are in that list, pass ${choice}`);
    }
  }

  itemsOf(entries: readonly Entry[]): (Item | MalformedItem)[] {
    return entries.map(entry => orProblem(() => this.#itemOf(entry)));
  }

  format(): string {
    return `${STYLE_NAMES[this.#chosenStyle()]}, ${LAYOUT_NAMES[this.#layout]}`;
  }

  types(items: readonly Item[]): Map<string, string> | undefined {
    if (this.#chosenStyle() !== "plain") return undefined;
    const seen = new Map<string, Set<string>>();
    for (const [name, value] of items.flatMap(item => Object.entries(item.typed()))) {
      seen.set(name, (seen.get(name) ?? new Set<string>()).add(Object.keys(value)[0]));
    }
    return new Map([...[...seen].map(([name, types]) => [name, [...types].join(" or ")] as const), ...this.#types]);
  }

  #itemOf({ bytes, start, end, problem }: Entry): Item {
    if (problem) throw new MalformedItem(problem);
    const own = bytes.subarray(start, end);
    if (!isUtf8(own))
      throw new MalformedItem(`it is not UTF-8 text. Name its encoding with ${readSetting("encoding")}`);
    const style = this.#chosenStyle();
    if (style === "pipeline") return respelledItem(own.toString().trim(), style);
    if (style === "plain") {
      const text = own.toString();
      if (text.includes(LOST_BINARY)) this.#context.warn?.(`has "${LOST_BINARY}…" where dynein dropped binary data`);
      return plainItem(text, this.#types);
    }
    try {
      return strictItem(bytes, start, end, { mayBeBare: true });
    } catch (error) {
      if (!own.includes('"Buffer"')) throw error;
      return respelledItem(own.toString(), style);
    }
  }

  #chosenStyle(): Style {
    if (this.#style) return this.#style;
    const { format } = this.#context;
    const votesFor = (style: Style): number => this.#votes.filter(vote => vote === style).length;
    const styles: Style[] = format === "typed" ? ["typed", "pipeline"] : ["typed", "pipeline", "plain"];
    const [winner] = styles.sort((a, b) => votesFor(b) - votesFor(a));
    return (this.#style = format === "plain" ? format : winner);
  }
}

/** Narrows `{"PutRequest":{"Item":…}}` to what is inside its first member. */
function putItemIn(entry: Entry): Entry {
  const members: (Entry & { name: string })[] = [];
  try {
    forEachMember(entry.bytes, entry.start, (name, start) => {
      const end = skipValue(entry.bytes, start);
      members.push({ ...entry, name, start, end });
      return end;
    });
  } catch {
    return { ...entry, problem: "it is not valid JSON" };
  }
  if (members.length === 1 && members[0].name === "PutRequest") return members[0];
  const isDelete = members.some(({ name }) => name === "DeleteRequest");
  return { ...entry, problem: isDelete ? "it is a DeleteRequest, and a copy deletes nothing" : "it is no PutRequest" };
}
