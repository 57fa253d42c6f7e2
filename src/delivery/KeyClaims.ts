/** Claims are kept until between one and two times this much has been written since. */
const GENERATION_BYTES = 24 * 1024 * 1024;
const BYTES_PER_CLAIM = 300;
/** Many items that share one key on purpose must not pile up. */
const MAX_CLAIMS_PER_KEY = 8;

interface Claim {
  /** The source item's key. */
  readonly owner: string;
  readonly content: string;
}

/**
 * Which source items have lately written which target keys. A stream keeps order only for each item, so the write of
 * an item that takes a key over can arrive before the retraction of the one that gave it up.
 */
export class KeyClaims {
  #young = new Map<string, readonly Claim[]>();
  #old = new Map<string, readonly Claim[]>();
  #bytes = 0;

  claim(key: string, owner: string, content: string): void {
    const claims = [...this.#others(key, owner), { owner, content }];
    if ((this.#bytes += content.length + BYTES_PER_CLAIM) > GENERATION_BYTES) {
      [this.#old, this.#young, this.#bytes] = [this.#young, new Map(), 0];
    }
    this.#young.set(key, claims.slice(-MAX_CLAIMS_PER_KEY));
  }

  /** Gives up `owner`'s claim. Answers what the key should hold instead, if another item still claims it. */
  release(key: string, owner: string): string | undefined {
    const others = this.#others(key, owner);
    this.#old.delete(key);
    if (others.length === 0) return void this.#young.delete(key);
    this.#young.set(key, others);
    return others.at(-1)!.content;
  }

  #others(key: string, owner: string): Claim[] {
    return (this.#young.get(key) ?? this.#old.get(key) ?? []).filter(claim => claim.owner !== owner);
  }
}
