const TAB = 0x09;
const LINE_FEED = 0x0a;

/**
 * True only if no two lines of the key ledger have one place and key. Chunks hold whole lines. It keeps a 53-bit hash
 * of each, and gives up past `maxLines`.
 */
export async function areSurelyDistinct(chunks: AsyncIterable<Buffer>, maxLines: number): Promise<boolean> {
  const hashes = new Float64Array(maxLines);
  let count = 0;
  for await (const chunk of chunks) {
    count = addHashes(chunk, hashes, count);
    if (count > maxLines) return false;
  }
  const sorted = hashes.subarray(0, count).sort();
  return sorted.every((hash, n) => n === 0 || hash !== sorted[n - 1]);
}

/** Returns the new count, which may pass the end of `hashes`. */
function addHashes(lines: Buffer, hashes: Float64Array, count: number): number {
  for (let at = 0; at < lines.length; at++) {
    let high = 1;
    let low = 2;
    for (let tabs = 0; at < lines.length && (lines[at] !== TAB || ++tabs < 2); at++) {
      high = Math.imul(high ^ lines[at], 0x85ebca6b);
      high ^= high >>> 15;
      low = Math.imul(low ^ lines[at], 0xc2b2ae35);
      low ^= low >>> 13;
    }
    hashes[count++] = (high >>> 0) * 2 ** 21 + (low >>> 11);
    while (at < lines.length && lines[at] !== LINE_FEED) at++;
  }
  return count;
}
