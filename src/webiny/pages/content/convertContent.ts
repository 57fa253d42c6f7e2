import type { Conversion } from "./Conversion.ts";
import { convertElement } from "./convertElement.ts";
import { resolveBlocks, type Library } from "./resolveBlocks.ts";
import { openContent } from "./v5Content.ts";
import type { V6Element } from "./V6Document.ts";

/** A page's stored `content` as a tree of v6's elements. Throws if it is corrupt or past a limit. */
export async function convertContent(stored: unknown, library: Library, conversion: Conversion): Promise<V6Element> {
  const children: V6Element[] = [];
  for await (const block of resolveBlocks(openContent(stored), library, conversion.losses)) {
    const child = convertElement(block, conversion);
    if (child) children.push(child);
  }
  return { component: "Root", children };
}
