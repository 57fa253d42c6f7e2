import { canonicalItem } from "../../sandbox/canonicalItem.ts";
import type { SandboxFile } from "../../sandbox/SandboxBuckets.ts";
import type { WireItem } from "../../sandbox/SandboxTables.ts";

/** One line for each record, by `PK` and `SK`, that is missing, different or unexpected. */
export function recordProblems(found: readonly WireItem[], expected: readonly WireItem[]): string[] {
  const byKey = (items: readonly WireItem[]) => new Map(items.map(item => [`${item.PK.S} / ${item.SK.S}`, item]));
  return problems(byKey(found), byKey(expected), (a, b) => canonicalItem(a) === canonicalItem(b));
}

export function fileProblems(found: Map<string, SandboxFile>, expected: Map<string, SandboxFile>): string[] {
  return problems(found, expected, (a, b) => a.contentType === b.contentType && a.body.equals(b.body));
}

function problems<T>(found: Map<string, T>, expected: Map<string, T>, same: (a: T, b: T) => boolean): string[] {
  const lines = [...found.keys()].filter(key => !expected.has(key)).map(key => `${key} is unexpected`);
  for (const [key, wanted] of expected) {
    const actual = found.get(key);
    if (actual === undefined) lines.push(`${key} is missing`);
    else if (!same(actual, wanted)) lines.push(`${key} is different`);
  }
  return lines;
}
