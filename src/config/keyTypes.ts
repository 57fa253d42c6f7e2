// What the config's schema is built from. Each key's description is its entry in the manual: see scripts/reference.js.
import * as z from "zod";

export const text = z.string().trim().min(1, "must not be empty");
export const url = z.url({ protocol: /^https?$/, error: "must be a URL that starts with https:// or http://" });
export const positive = z.int("must be a whole number").min(1, "must be 1 or more");
export const natural = z.int("must be a whole number").min(0, "must be 0 or more");

export function fn<T>(): z.ZodCustom<T, T> {
  return z.custom<T>(value => typeof value === "function", "must be a function");
}

/** Unlike `describe`, this makes no further copy of the schema, which every worker would pay for as it starts. */
export function optional<T extends z.ZodType>(schema: T, description: string): z.ZodOptional<T> {
  const key = schema.optional();
  z.globalRegistry.add(key, { description });
  return key;
}
