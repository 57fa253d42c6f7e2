import { promisify } from "node:util";
import { gzip } from "node:zlib";
import { documentText } from "../../stores/opensearch/documents.ts";
import { toItem } from "../../values/lazyRecord.ts";
import { gzipText, type Envelope } from "../envelopes.ts";
import { isCmsEntry } from "../filters.ts";
import { isMap, type Attributes } from "../records.ts";
import { isCompressed, type CompanionRow } from "./CompanionRow.ts";

/** Below this, zlib's thread pool costs more than it saves. */
const POOLED_FROM_LENGTH = 64 * 1024;

async function envelopeOf(text: string): Promise<Envelope> {
  if (text.length < POOLED_FROM_LENGTH) return gzipText(text);
  return { compression: "gzip", value: (await promisify(gzip)(text)).toString("base64") };
}

/** Whether JSON can hold all of `value`. A row that was stored plain may have sets, binary and long numbers. */
function isJson(value: unknown): boolean {
  if (typeof value !== "object" || value === null) return typeof value !== "bigint";
  if (Array.isArray(value)) return value.every(isJson);
  return value instanceof Date || (value.constructor === Object && Object.values(value).every(isJson));
}

/**
 * A record as the companion table stores it, with `data` compressed. `form` is that of the row it was scanned as: one
 * with no document gains none, and only the CMS's plain rows become compressed.
 */
export async function storedRow(record: Attributes, form: CompanionRow["form"] = "compressed"): Promise<Attributes> {
  const { data, ...rest } = record;
  if (!isMap(data) || isCompressed(data) || (form === "plain" && !isCmsEntry(record))) return record;
  if (form === "none" && Object.keys(data).length === 0) return rest;
  return { ...rest, data: await envelopeOf(isJson(data) ? JSON.stringify(data) : documentText(toItem(data).typed())) };
}
