import { EVERY_ATTRIBUTE, type UpdateOptions } from "../config/updateOptions.ts";
import type { Attributes } from "./attributes.ts";

/** What must be as it was read for a write to an item to be made, besides the attributes that it writes. */
export interface Guard {
  readonly names: readonly string[];
  /** It is meant to cover all of the item, though no condition can say "and no other attribute". */
  readonly isWhole: boolean;
}

export function guardOf(item: Attributes, { guard, versionAttribute }: UpdateOptions): Guard {
  const listed = guard ?? (versionAttribute === undefined ? [EVERY_ATTRIBUTE] : []);
  const names = listed.flatMap(name => (name === EVERY_ATTRIBUTE ? [...item.keys()] : name));
  if (versionAttribute !== undefined) return { names: [...names, versionAttribute], isWhole: false };
  return { names, isWhole: listed.includes(EVERY_ATTRIBUTE) };
}

/** A move copies every attribute, so a narrower guard would lose changes to the others. A version covers them all. */
export function guardOfMove(item: Attributes, options: UpdateOptions): Guard {
  if (options.versionAttribute !== undefined) return guardOf(item, options);
  return guardOf(item, { guard: [EVERY_ATTRIBUTE, ...(options.guard ?? [])] });
}

/** `after`, with a version above that of `before`, so that the application's own conditions notice the write. */
export function withRaisedVersion(before: Attributes, after: Attributes, name: string | undefined): Attributes {
  if (name === undefined) return after;
  const { N: version = "" } = JSON.parse(before.get(name) ?? '{"N":"0"}');
  if (!/^-?\d+$/.test(version)) {
    throw new Error(
      `The version attribute ${name} is not a whole number, so it cannot be raised. Name it in --guard instead.`,
    );
  }
  return new Map(after).set(name, `{"N":"${BigInt(version) + 1n}"}`);
}
