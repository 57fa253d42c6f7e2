import { NumberValueImpl } from "@aws-sdk/util-dynamodb";

/** A clone, a spread and a trip through JSON lose an object's class, but keep this member. */
const MARK = "ddb-transfer:type";
/** What `+` makes of such a copy and a number. */
const ADDED_COPY = /^(?=.*\d)[-+.\de]*(\[object Object\][-+.\de]*)+$/;
let isInUse = false;

/** The SDK's exact number, which here stays a number when it is copied, and refuses to be added to. */
export class NumberValue extends NumberValueImpl {
  constructor(value: ConstructorParameters<typeof NumberValueImpl>[0]) {
    super(value);
    Reflect.set(this, MARK, "N");
    isInUse = true;
  }

  static override from(value: ConstructorParameters<typeof NumberValueImpl>[0]): NumberValue {
    return new NumberValue(value);
  }

  static override [Symbol.hasInstance](value: unknown): boolean {
    return value instanceof NumberValueImpl;
  }

  /** `+` does not say whether it wants a sum or text. Text would turn a sum into a string, and a number would round. */
  [Symbol.toPrimitive](hint: string): string {
    if (hint !== "default") return this.toString();
    throw new TypeError(
      "+ and == cannot take a number with more digits than JavaScript holds. " +
        "Use String(value) for its exact text, or Number(value) to round it.",
    );
  }
}

const DECIMAL = /^([+-]?)(\d*)(?:\.(\d*))?(?:e([+-]?\d+))?$/i;
/** Just past DynamoDB's range, and keeps a hostile exponent from making a huge string. */
const MAX_EXPONENT = 200;

/** One spelling per value, with no exponent: "1.0", "01" and "10e-1" all give "1". */
export function canonicalNumber(text: string): string {
  const [, sign, whole = "", fraction = "", exponent = "0"] = DECIMAL.exec(text) ?? [];
  const all = whole + fraction;
  if (all === "" || Math.abs(Number(exponent)) > MAX_EXPONENT || all.length > 2 * MAX_EXPONENT) {
    throw new Error(`"${text.slice(0, 50)}" is not a number that DynamoDB can store.`);
  }
  const significant = all.replace(/^0+/, "");
  const digits = significant.replace(/0+$/, "");
  if (digits === "") return "0";
  const point = whole.length + Number(exponent) - (all.length - significant.length);
  const minus = sign === "-" ? "-" : "";
  if (point <= 0) return `${minus}0.${"0".repeat(-point)}${digits}`;
  if (point >= digits.length) return minus + digits.padEnd(point, "0");
  return `${minus}${digits.slice(0, point)}.${digits.slice(point)}`;
}

/** A `number` when that loses nothing, else a `bigint` for integers and a `NumberValue` for the rest. */
export function decodeNumber(text: string): number | bigint | NumberValue {
  const value = Number(text);
  const isSafe = Math.abs(value) <= Number.MAX_SAFE_INTEGER;
  if (isSafe && String(value) === text) return value;
  const exact = canonicalNumber(text);
  if (isSafe && canonicalNumber(String(value)) === exact) return value;
  return exact.includes(".") ? new NumberValue(exact) : BigInt(exact);
}

/** Recognises a `NumberValue` from any copy of the SDK. */
export function isNumberValue(value: object): value is NumberValue {
  return typeof (value as NumberValue).toAttributeValue === "function";
}

/** The exact number that `value` is, or is a copy of. */
export function numberValueOf(value: object): NumberValue | undefined {
  if (isNumberValue(value)) return value;
  const copy = value as { [MARK]?: unknown; value?: unknown };
  return copy[MARK] === "N" && copy.value !== undefined ? new NumberValue(String(copy.value)) : undefined;
}

/** True for the text that results from adding to a copy of an exact number, which has no way to refuse. */
export function isSumWithCopy(text: string): boolean {
  return isInUse && text.length < 200 && text.includes("[object Object]") && ADDED_COPY.test(text);
}
