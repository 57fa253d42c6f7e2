import { crc32 } from "node:zlib";
import type { Account } from "../../pipeline/Account.ts";
import type { KeyLedger } from "../../delivery/KeyLedger.ts";
import { contentHash } from "../../values/contentHash.ts";
import type { Item } from "../../values/Item.ts";
import type { KeySchema } from "./KeySchema.ts";

/** Notes that an item is written under `key`. `isFirst`: no earlier write of this flush has that key. */
export function enterInLedger(
  ledger: KeyLedger.Interface,
  place: string,
  schema: KeySchema,
  { item, account, key }: { item: Item; account: Account; key: string },
  isFirst: boolean,
): void {
  if (ledger.scope === "none") return;
  const { source } = account;
  const isOwnKey = source.uniqueUnder === schema.id && (source.item === item || schema.keyOf(source.item!) === key);
  const kept = isOwnKey && isFirst;
  if (!ledger.wants(kept)) return;
  // A checksum is nearly free. Only a key that moved pays for a hash that ignores the order of attributes.
  // Two distinct items that are written as they came cannot be equal in any order.
  const isAsItCame = kept || (isFirst && source.isDistinct && source.item === item);
  const content = `${crc32(item.bytes)}${isAsItCame ? "" : ` ~${contentHash(item)}`}`;
  ledger.recordWrite(account, { place, key, content, kept });
}
