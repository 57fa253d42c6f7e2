import { NumberValueImpl as NumberValue } from "@aws-sdk/util-dynamodb";

export { NumberValue };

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
