// Which of an export's files each segment reads, and each range of a segment. A resume depends on both.
import type { Shard } from "../dynamodb/ItemSource.ts";
import type { DataFile } from "./manifests.ts";

/** Each open file holds about a megabyte and a half. */
const MAX_OPEN_FILES = 32;

/** Largest first, each file goes to the segment that has least so far. */
export function shareOf(files: readonly DataFile[], { segment, total }: Shard): DataFile[] {
  const loads = Array.from({ length: Math.min(total, files.length) }, () => 0);
  const weightOf = (file: DataFile): number => 1 + (file.itemCount ?? 0);
  return files
    .toSorted((a, b) => weightOf(b) - weightOf(a))
    .filter(file => {
      let lightest = 0;
      for (let n = 1; n < loads.length; n++) if (loads[n] < loads[lightest]) lightest = n;
      loads[lightest] += weightOf(file);
      return lightest === segment;
    });
}

/**
 * A segment's files as at most `count` lists that are read side by side. Neighbours in the manifest tend to hold
 * neighbouring keys, so they share a list. Loose files are one list, because a later one's item replaces an earlier one's.
 */
export function rangesOf(files: readonly DataFile[], shard: Shard, count: number): DataFile[][] {
  const share = shareOf(files, shard);
  const lists = Math.min(count, MAX_OPEN_FILES, share.length);
  if (lists <= 1 || files.some(({ md5 }) => md5 === undefined)) return [share];
  const own = new Set(share);
  const ordered = files.filter(file => own.has(file));
  const bound = (list: number): number => Math.floor((list * ordered.length) / lists);
  return Array.from({ length: lists }, (_, list) => ordered.slice(bound(list), bound(list + 1)));
}
