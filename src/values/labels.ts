// How logs and summaries name a record. The attributes are the conventions of single-table designs, Webiny's among them.
import type { Item } from "./Item.ts";
import { readableJson } from "./readableJson.ts";

const COMMONEST_KEY = ["PK", "SK"];
const USUAL_KEY_NAMES = ["PK", "Pk", "pk", "SK", "Sk", "sk"];

export interface RecordLabel {
  /** The key as people read it, such as `<PK> : <SK>`. */
  readonly key: string;
  readonly type?: string;
  readonly modelId?: string;
}

/** Without `keyNames`, the key is guessed. */
export function labelOfItem(item: Item, keyNames: readonly string[] = guessKeyNames(item)): RecordLabel {
  let key: string | undefined;
  for (const name of keyNames) {
    const index = item.names.indexOf(name);
    const part = index < 0 ? "?" : (item.plainStringAt(index) ?? String(Object.values(item.typedAt(index))[0]));
    key = key === undefined ? part : `${key} : ${part}`;
  }
  return { key: key ?? "?", type: textIn(item, "TYPE"), modelId: textIn(item, "modelId") };
}

/** A value that has no key is named by the start of its JSON. */
export function labelOfValue(value: unknown): RecordLabel {
  const { PK, SK, TYPE, modelId } = (value ?? {}) as { PK?: unknown; SK?: unknown; TYPE?: unknown; modelId?: string };
  const key = PK === undefined ? String(readableJson(value)).slice(0, 200) : `${PK} : ${SK}`;
  return { key, type: typeof TYPE === "string" ? TYPE : undefined, modelId };
}

/** As the record logs have it. */
export function labelText({ key, type = "?", modelId }: RecordLabel): string {
  return modelId ? `[${modelId}] ${key} : ${type}` : `[${type}] ${key}`;
}

function textIn(item: Item, name: string): string | undefined {
  const index = item.names.indexOf(name);
  return index < 0 ? undefined : (item.plainStringAt(index) ?? item.typedAt(index).S);
}

function guessKeyNames({ names }: Item): readonly string[] {
  if (names.includes("PK") && names.includes("SK")) return COMMONEST_KEY;
  const usual = USUAL_KEY_NAMES.filter(name => names.includes(name));
  if (usual.length > 0) return usual;
  return names.includes("id") ? ["id"] : names.slice(0, 1);
}
