import { createHmac } from "node:crypto";
import { NumberValue, canonicalNumber, numberValueOf } from "../values/numbers.ts";
import { isBinary, isList, isMap, withMembers } from "./containers.ts";

// Pseudonyms end up in users' tables and must match those of later runs: nothing here may change its output.

const EMAIL = /^[^@]+@[^@]+$/;
const UUID = /^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$/i;
/** Reserved, so no mail to a pseudonym reaches anyone. */
const EMAIL_DOMAIN = "example.com";
const HEX_DIGITS = 24;
/** Any decimal of 15 digits survives as a JavaScript number. */
const NUMBERS = 10n ** 15n - 1n;

/** Maps a value to one of the same type that depends only on it and the secret. */
export class Pseudonyms {
  readonly #secret: string;
  readonly #keep: RegExp | undefined;

  constructor(secret: string, keep?: RegExp) {
    this.#secret = secret;
    this.#keep = keep && new RegExp(keep.source, `${keep.flags.replace(/[gy]/g, "")}g`);
  }

  of(value: unknown): unknown {
    if (value === null || value === undefined) return value;
    if (typeof value === "string") return this.#aroundKept(value);
    // One of two values cannot be hidden by any mapping that keeps them apart.
    if (typeof value === "boolean") return false;
    if (typeof value === "number") return Number(this.#number(value));
    if (typeof value === "bigint") return BigInt(this.#number(value));
    const exact = numberValueOf(value);
    if (exact) return new NumberValue(this.#number(exact));
    if (isBinary(value)) {
      const bytes =
        value instanceof ArrayBuffer
          ? new Uint8Array(value)
          : new Uint8Array(value.buffer, value.byteOffset, value.byteLength);
      return new Uint8Array(this.#digest("B", bytes));
    }
    if (isList(value) || isMap(value)) return withMembers(value, member => this.of(member));
    throw new Error(`${Object.prototype.toString.call(value)} has no pseudonym. Convert it first.`);
  }

  #aroundKept(text: string): string {
    let result = "";
    let at = 0;
    for (const { 0: kept, index } of this.#keep ? text.matchAll(this.#keep) : []) {
      // Hashing letter by letter would be a cipher that anyone can break.
      if (kept === "") continue;
      result += this.#text(text.slice(at, index)) + kept;
      at = index + kept.length;
    }
    return result + this.#text(text.slice(at));
  }

  #text(text: string): string {
    if (text === "") return text;
    const hex = this.#digest("S", text).toString("hex");
    if (UUID.test(text)) return hex.replace(/^(.{8})(.{4})(.{3})(.{3})(.{12}).*/, "$1-$2-4$3-8$4-$5");
    return hex.slice(0, HEX_DIGITS) + (EMAIL.test(text) ? `@${EMAIL_DOMAIN}` : "");
  }

  /** Positive, and whole exactly when the value is. */
  #number(value: number | bigint | NumberValue): string {
    if (typeof value === "number" && !Number.isFinite(value))
      throw new Error("A number that is not finite has no pseudonym.");
    const exact = canonicalNumber(value.toString());
    const drawn = 1n + (this.#digest("N", exact).readBigUInt64BE() % NUMBERS);
    return exact.includes(".") ? `${drawn / 100n}.${String((drawn % 100n) | 1n).padStart(2, "0")}` : String(drawn);
  }

  #digest(type: string, content: string | Uint8Array): Buffer {
    return createHmac("sha256", this.#secret).update(type).update(content).digest();
  }
}
