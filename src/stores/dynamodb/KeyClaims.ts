import { Item } from "../../values/Item.ts";

/** Claims are kept until between one and two times this much has been written since. */
const GENERATION_BYTES = 24 * 1024 * 1024;
const BYTES_PER_CLAIM = 300;

interface Claim {
  /** The source item's key. */
  readonly owner: string;
  /** The item's bytes as Latin-1, so that no reply is kept alive. */
  readonly item: string;
}

/**
 * Which source items have lately written which target keys. A stream keeps order only for each item, so the write of
 * an item that takes a key over can arrive before the retraction of the one that gave it up.
 */
export class KeyClaims {
  #young = new Map<string, readonly Claim[]>();
  #old = new Map<string, readonly Claim[]>();
  #bytes = 0;

  claim(key: string, owner: string, item: Item): void {
    const claims = [...this.#others(key, owner), { owner, item: item.bytes.toString("latin1") }];
    if ((this.#bytes += item.length + BYTES_PER_CLAIM) > GENERATION_BYTES) {
      [this.#old, this.#young, this.#bytes] = [this.#young, new Map(), 0];
    }
    // Many items that share one key on purpose must not pile up.
    this.#young.set(key, claims.slice(-8));
  }

  /** Gives up `owner`'s claim. Answers what the key should hold instead, if another item still claims it. */
  release(key: string, owner: string): Item | undefined {
    const others = this.#others(key, owner);
    this.#old.delete(key);
    if (others.length === 0) return void this.#young.delete(key);
    this.#young.set(key, others);
    return Item.at(Buffer.from(others.at(-1)!.item, "latin1"));
  }

  #others(key: string, owner: string): Claim[] {
    return (this.#young.get(key) ?? this.#old.get(key) ?? []).filter(claim => claim.owner !== owner);
  }
}
