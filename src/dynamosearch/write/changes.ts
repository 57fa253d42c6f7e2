import type { TypedValue } from "../../values/codec.ts";
import { Input } from "../Input.ts";
import type { Attributes } from "../rows.ts";

/** Typed attributes, as the AWS SDK and Lambda's events have them. Binary may be bytes or base64. */
export type TypedAttributes = Readonly<Record<string, object>>;

export interface StreamRecord {
  readonly eventName?: string;
  readonly dynamodb?: {
    readonly Keys?: TypedAttributes;
    readonly OldImage?: TypedAttributes;
    readonly NewImage?: TypedAttributes;
  };
}

export interface Change {
  readonly key: Attributes;
  readonly before?: Attributes;
  /** Absent if the item was removed. */
  readonly after?: Attributes;
}

/** Throws for a record that does not say what its item became: to index it would empty the document. */
export function changesOfRecords(records: readonly StreamRecord[], keyNames: readonly string[]): Change[] {
  return new Input(records, "records").list().map(input => {
    const { eventName = "", dynamodb: { Keys, OldImage, NewImage } = {} } = (input.value ?? {}) as StreamRecord;
    if (!["INSERT", "MODIFY", "REMOVE"].includes(eventName)) {
      input.fail("is no record of a DynamoDB stream, whose eventName is INSERT, MODIFY or REMOVE.");
    }
    if (eventName !== "REMOVE" && !NewImage) {
      input.fail("has no NewImage. Set the stream's view type to NEW_AND_OLD_IMAGES.");
    }
    return {
      key: keyIn({ ...OldImage, ...NewImage, ...Keys }, keyNames, input),
      before: OldImage && attributesOf(OldImage),
      after: eventName === "REMOVE" ? undefined : attributesOf(NewImage!),
    };
  });
}

export function changesOfItems(items: readonly TypedAttributes[], keyNames: readonly string[]): Change[] {
  return new Input(items, "items").list().map(input => {
    const item = { ...(input.value as TypedAttributes) };
    return { key: keyIn(item, keyNames, input), after: attributesOf(item) };
  });
}

function keyIn(item: TypedAttributes, keyNames: readonly string[], input: Input): Attributes {
  const attributes = attributesOf(item);
  for (const name of keyNames) {
    const value = attributes(name);
    if (value?.S || value?.N || value?.B) continue;
    input.fail(`has no key attribute ${name} in typed form, such as { S: "a" }. Check keySchema, or use marshall().`);
  }
  return attributes;
}

function attributesOf(item: TypedAttributes): Attributes {
  return name => {
    const value = Object.hasOwn(item, name) ? (item[name] as { B?: unknown } | undefined) : undefined;
    return value?.B instanceof Uint8Array ? { B: Buffer.from(value.B).toString("base64") } : (value as TypedValue);
  };
}
