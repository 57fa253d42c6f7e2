import { isEnvelope, openEnvelope } from "../../envelopes.ts";
import { isMap, type Attributes } from "../../records.ts";

/** A node of a page, block or template. */
export interface V5Element {
  readonly id: string;
  readonly type: string;
  readonly data: Attributes;
  readonly elements: readonly V5Element[];
}

/** Real pages nest about ten deep. */
const MAX_DEPTH = 100;

function toElement(node: unknown, depth: number): V5Element {
  if (depth > MAX_DEPTH) throw new Error(`The page's elements are nested more than ${MAX_DEPTH} levels deep.`);
  const children: unknown = isMap(node) ? (node.elements ?? []) : undefined;
  if (!isMap(node) || !Array.isArray(children)) throw new Error("The page's content is not a tree of elements.");
  return {
    id: String(node.id ?? ""),
    type: String(node.type ?? "untyped"),
    data: isMap(node.data) ? node.data : {},
    elements: children.filter(child => child !== null).map(child => toElement(child, depth + 1)),
  };
}

/** Pages keep an envelope's payload under `content`, and blocks under `value`. */
function unwrap(stored: unknown): unknown {
  if (!isMap(stored) || !("compression" in stored)) return stored;
  const envelope = { compression: stored.compression, value: stored.content ?? stored.value ?? null };
  if (envelope.value === null || isMap(envelope.value)) return envelope.value;
  if (isEnvelope(envelope)) return openEnvelope(envelope);
  throw new Error(`The page's content is compressed as "${stored.compression}", an unknown format.`);
}

/** The tree in a stored `content`, with no children if it is empty. Throws if it is corrupt. */
export function openContent(stored: unknown): V5Element {
  return toElement(unwrap(stored) ?? {}, 0);
}

/** The maps in what should be a list of them. */
export function mapsIn(list: unknown): Attributes[] {
  return Array.isArray(list) ? list.filter(isMap) : [];
}

export const TEXT_TYPES = ["heading", "paragraph", "list", "quote"];
export const EMBED_TYPES = ["youtube", "vimeo", "soundcloud", "twitter", "pinterest", "instagram", "codesandbox"];
