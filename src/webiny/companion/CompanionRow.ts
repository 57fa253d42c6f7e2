import type { RecordLabel, SourceRecord } from "../../pipeline/Scanner.ts";
import type { Item } from "../../values/Item.ts";
import { gunzipText, isEnvelope, isGzipEnvelope, openEnvelope } from "../envelopes.ts";
import { isMap, isText, type Attributes } from "../records.ts";

export const NO_INDEX = "Companion rows without an index";

/** A larger document is inflated again when it is needed, so that a page of them does not fill the memory. */
const MAX_KEPT_LENGTH = 256 * 1024;

/** Whether `data` claims to be compressed, in a format known or not. */
export function isCompressed(data: unknown): boolean {
  return isMap(data) && typeof data.compression === "string" && "value" in data;
}

/** The JSON text of the document in an envelope. Throws if it holds anything else. */
function textIn(data: Attributes): string {
  if (!isEnvelope(data)) throw new Error(`The row's data is compressed as "${data.compression}", an unknown format.`);
  return isGzipEnvelope(data) ? gunzipText(data) : JSON.stringify(openEnvelope(data));
}

function parseDocument(text: string): Attributes {
  let document: unknown;
  try {
    document = JSON.parse(text);
  } catch {}
  if (isMap(document)) return document;
  throw new Error("The row's data holds no JSON document.");
}

/** A stored row with its document at `data`. Throws if that cannot be read. */
export function withOpenData<T extends Attributes>(row: T): T {
  return isCompressed(row.data) ? { ...row, data: parseDocument(textIn(row.data)) } : row;
}

function formOf(data: unknown): CompanionRow["form"] {
  if (isCompressed(data)) return "compressed";
  return data === undefined || data === null ? "none" : "plain";
}

/** A row of the companion table. It opens with its document at `data`, and is saved and copied as it was stored. */
export class CompanionRow implements SourceRecord {
  readonly item: Item;
  readonly uniqueUnder: string | undefined;
  readonly unmatchedAs: string | undefined;
  readonly error: Error | undefined;
  /** How the row holds its document. */
  readonly form: "compressed" | "plain" | "none";
  readonly #stored: SourceRecord;
  readonly #text: string | undefined;
  readonly #modelId: unknown;
  readonly #type: unknown;

  constructor(stored: SourceRecord) {
    this.#stored = stored;
    this.item = stored.item!;
    this.uniqueUnder = stored.uniqueUnder;
    const data = this.item.get("data") as Attributes | null | undefined;
    this.form = formOf(data);
    if (!isText(this.item.get("index"))) this.unmatchedAs = NO_INDEX;
    let document = data;
    try {
      if (this.#inflates) {
        const text = textIn(data!);
        document = parseDocument(text);
        if (text.length <= MAX_KEPT_LENGTH) this.#text = text;
      }
    } catch (error) {
      this.error = error as Error;
    }
    this.#modelId = document?.modelId;
    this.#type = this.item.get("TYPE") ?? document?.TYPE ?? this.item.get("_et");
  }

  get bytes(): number {
    return this.item.length;
  }

  open(): Attributes {
    const row = this.#stored.open();
    if (this.#inflates) row.data = JSON.parse(this.#text ?? textIn(row.data));
    else row.data ??= {};
    return row;
  }

  label(): RecordLabel {
    const [type, modelId] = [this.#type, this.#modelId].map(value => (isText(value) ? value : undefined));
    return { key: this.#stored.label().key, type, modelId };
  }

  serialize(): string {
    return this.#stored.serialize();
  }

  get #inflates(): boolean {
    return this.form === "compressed" && !this.unmatchedAs && !this.error;
  }
}
