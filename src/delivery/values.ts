// What a target's optional members default to: its values are plain records.
import { hash } from "node:crypto";
import { PlainRecord } from "../pipeline/PlainRecord.ts";
import { differences, type Difference } from "../values/differences.ts";
import type { AnyTarget, Ignore } from "./Target.ts";

export function serialized(target: AnyTarget, value: unknown): string {
  return target.serialize?.(value) ?? new PlainRecord(value).serialize();
}

export async function deserialized(target: AnyTarget, text: string): Promise<unknown> {
  return target.deserialize ? target.deserialize(text) : PlainRecord.revive(JSON.parse(text)).open();
}

export const shortHash = (text: string): string => hash("sha1", text, "base64url").slice(0, 12);

export function differencesIn(expected: unknown, actual: unknown, ignore: Ignore): Difference[] {
  return [...differences(expected, actual, new Set(typeof ignore === "function" ? ignore(expected) : ignore))];
}
