import type { AttributeType } from "../../../config/fileOptions.ts";
import { quoted } from "../../../values/codec.ts";
import { Item } from "../../../values/Item.ts";
import { MalformedItem, strictItem } from "../../export/strictItem.ts";
import { bufferIn, inAttribute, isObject, parseJson, typedText, typedTextAs } from "../typedText.ts";
import type { Json, JsonObject } from "../typedText.ts";

/** How a JSON file spells values: `{"S":"x"}`, `{"s":"x"}` or `"x"`. */
export type Style = keyof typeof STYLE_NAMES;

export const STYLE_NAMES = { typed: "typed JSON", pipeline: "a Data Pipeline backup", plain: "plain JSON" };

const TAGS = new Set(["S", "N", "B", "BOOL", "NULL", "M", "L", "SS", "NS", "BS"]);
const PIPELINE_TAGS = new Map([...TAGS].map(tag => [tag[0].toLowerCase() + tag.slice(1), tag]));
const MAX_DEPTH = 64;
/** In Data Pipeline's oldest form, these follow a name and a value. */
const [AFTER_NAME, AFTER_VALUE] = ["\x03", "\x02"];

/** An item has a key, so a plain one has a value that is no object. Undefined if the text gives no sign. */
export function styleOf(text: string): Style | undefined {
  let item: Json;
  try {
    item = parseLine(text);
  } catch {
    return undefined;
  }
  if (!isObject(item)) return undefined;
  const inner = isObject(item.Item) ? styleOfValues(item.Item) : undefined;
  // A typed item stays typed whatever stands beside it, such as a condition, which must not be dropped.
  if (inner === "typed" && "ConditionExpression" in item) return inner;
  return (isEnvelope(item) ? inner : undefined) ?? styleOfValues(item);
}

/** Typed JSON as other tools spell it: with Data Pipeline's tags, or with binary as Node's Buffers. */
export function respelledItem(text: string, style: Style): Item {
  const parsed = parseLine(text);
  if (!isObject(parsed)) throw new MalformedItem("it is not a JSON object");
  const bytes = Buffer.from(respelledMap(isEnvelope(parsed) ? (parsed.Item as JsonObject) : parsed, style, 0));
  return strictItem(Buffer.concat([Buffer.from('{"Item":'), bytes, Buffer.from("}")]), 0, bytes.length + 9);
}

export function plainItem(text: string, types: ReadonlyMap<string, AttributeType>): Item {
  const parsed = parseJson(text);
  if (!isObject(parsed)) throw new MalformedItem("it is not a JSON object");
  const record = isEnvelope(parsed) ? (parsed.Item as JsonObject) : parsed;
  const attributes: string[] = [];
  for (const name of Object.keys(record)) {
    const type = types.get(name);
    try {
      const value = type ? typedTextAs(type, record[name]) : typedText(record[name]);
      if (value !== undefined) attributes.push(`${quoted(name)}:${value}`);
    } catch (error) {
      throw inAttribute(error, name, type);
    }
  }
  if (attributes.length === 0) throw new MalformedItem("it has no attributes");
  return Item.at(Buffer.from(`{${attributes.join()}}`));
}

function parseLine(text: string): Json {
  if (!text.includes(AFTER_NAME)) return parseJson(text);
  const pairs = text.split(AFTER_VALUE).map(pair => pair.split(AFTER_NAME));
  return parseJson(`{${pairs.map(([name, ...value]) => `${JSON.stringify(name)}:${value.join(AFTER_NAME)}`)}}`);
}

/** `{"Item":{…}}`, and not an item whose one attribute is a typed key named Item. */
function isEnvelope(value: JsonObject): boolean {
  if (Object.keys(value).length !== 1 || !isObject(value.Item)) return false;
  const [tag, ...more] = Object.keys(value.Item);
  return more.length > 0 || !/^[SNB]$/i.test(tag) || isObject(value.Item[tag]);
}

function styleOfValues(item: JsonObject): Style | undefined {
  const values = Object.values(item);
  if (values.some(value => !isObject(value) || bufferIn(value) !== undefined)) return "plain";
  const tags = values.flatMap(value => Object.keys(value as JsonObject));
  if (tags.some(tag => TAGS.has(tag))) return "typed";
  return tags.some(tag => PIPELINE_TAGS.has(tag)) ? "pipeline" : undefined;
}

/** Changes only what it knows. The strict check then judges the result. */
function respelledMap(map: JsonObject, style: Style, depth: number): string {
  return `{${Object.keys(map).map(name => `${quoted(name)}:${respelledValue(map[name], style, depth + 1)}`)}}`;
}

function respelledValue(value: Json, style: Style, depth: number): string {
  if (depth > MAX_DEPTH) throw new MalformedItem("it is nested too deeply");
  if (!isObject(value) || Object.keys(value).length !== 1) return "null";
  const [[written, inner]] = Object.entries(value);
  const tag = (style === "pipeline" ? PIPELINE_TAGS.get(written) : undefined) ?? written;
  const scalar = (one: Json): string => {
    const binary = tag[0] === "B" ? bufferIn(one) : undefined;
    return JSON.stringify(binary ?? (typeof one === "object" ? null : one));
  };
  if (tag === "M" && isObject(inner)) return `{"M":${respelledMap(inner, style, depth)}}`;
  if (!Array.isArray(inner)) return `{${quoted(tag)}:${scalar(inner)}}`;
  return `{${quoted(tag)}:[${inner.map(one => (tag === "L" ? respelledValue(one, style, depth + 1) : scalar(one)))}]}`;
}
