import { createHash } from "node:crypto";

/** The SHA-256 of all the chunks, in hex. */
export async function digestOf(
  chunks: AsyncIterable<Uint8Array | string> | Iterable<Uint8Array | string>,
): Promise<string> {
  const hash = createHash("sha256");
  for await (const chunk of chunks) hash.update(chunk);
  return hash.digest("hex");
}
