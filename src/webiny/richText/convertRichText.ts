import { gunzipText, gzipJson, isEnvelope, isGzipEnvelope, openEnvelope, type Envelope } from "../envelopes.ts";
import { isMap } from "../records.ts";
import type { EditorJsBlock } from "./editorJs.ts";
import { initialState } from "./lexicalNodes.ts";
import { renderLexical, type LexicalState } from "./renderLexical.ts";

export interface RichTextConversion {
  /** What to store. Undefined when nothing in the value could or had to be converted. */
  readonly envelope: Envelope | undefined;
  readonly unknownTypes: ReadonlySet<string>;
  /** The value, or an item of the list, is in no known format and was kept as it is. */
  readonly unknownFormat: boolean;
}

interface Findings {
  unknownTypes: Set<string>;
  unknownFormat: boolean;
  converted: boolean;
}

const isBlock = (value: unknown): value is EditorJsBlock =>
  isMap(value) && typeof value.type === "string" && isMap(value.data);

const isBlocks = (value: unknown): value is EditorJsBlock[] => Array.isArray(value) && value.every(isBlock);

interface Opened {
  readonly value: unknown;
  /** The JSON that `value` was parsed from, which saves writing it again. */
  readonly json?: string;
}

function parse(value: unknown): Opened {
  if (typeof value !== "string" || !/^\s*[[{]/.test(value)) return { value };
  try {
    return { value: JSON.parse(value), json: value };
  } catch {
    return { value };
  }
}

/** Clients of v5's API could store a document as JSON text, in an envelope or not. */
function open(stored: unknown): Opened {
  const direct = isGzipEnvelope(stored) ? parse(gunzipText(stored)) : undefined;
  return direct?.json ? direct : parse(isEnvelope(stored) ? openEnvelope(stored) : stored);
}

async function toState(document: unknown, findings: Findings): Promise<LexicalState | undefined> {
  if (isMap(document) && isMap(document.root)) {
    return Array.isArray(document.root.children ?? []) ? (document as LexicalState) : undefined;
  }
  const blocks = isMap(document) ? document.blocks : document;
  if (!isBlocks(blocks)) return undefined;
  const { editorJsToLexical } = await import("./editorJs.ts");
  return editorJsToLexical(blocks, findings.unknownTypes);
}

async function convertDocument({ value: document, json }: Opened, findings: Findings): Promise<unknown> {
  if (document === null || document === undefined || document === "") return document;
  if (isMap(document) && typeof document.state === "string" && "html" in document) return document;
  let state = await toState(document, findings);
  if (!state) {
    findings.unknownFormat = true;
    return document;
  }
  if (!state.root.children?.length) state = initialState();
  findings.converted = true;
  return {
    state: (state === document && json) || JSON.stringify(state),
    html: renderLexical(state, findings.unknownTypes),
  };
}

/**
 * Converts the stored value of a rich text field to v6's `{ state, html }`, or to an array of those for a list.
 * Throws when an envelope is corrupt.
 */
export async function convertRichText(stored: unknown, isList: boolean): Promise<RichTextConversion> {
  const findings: Findings = { unknownTypes: new Set(), unknownFormat: false, converted: false };
  const opened = open(stored);
  const { value } = opened;
  // The shape decides, since a field can hold values from before it became a list. Only `[]` could be either.
  const holdsList = Array.isArray(value) && (value.length === 0 ? isList : !isBlocks(value));
  const result = holdsList
    ? await Promise.all(value.map(item => convertDocument(open(item), findings)))
    : await convertDocument(opened, findings);
  const { unknownTypes, unknownFormat, converted } = findings;
  const envelope = converted ? gzipJson(isList && !holdsList ? [result] : result) : undefined;
  return { envelope, unknownTypes, unknownFormat };
}
