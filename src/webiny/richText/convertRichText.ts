import { gunzipText, gzipJson, isEnvelope, isGzipEnvelope, openEnvelope, type Envelope } from "../envelopes.ts";
import { isMap } from "../records.ts";
import { convertCaptions } from "./captions.ts";
import type { EditorJsBlock } from "./editorJs.ts";
import { initialState } from "./lexicalNodes.ts";
import { renderLexical, type LexicalState } from "./renderLexical.ts";

export interface RichTextConversion {
  /** What to store. Undefined when nothing in the value could or had to be converted. */
  readonly envelope: Envelope | undefined;
  readonly unknownTypes: ReadonlySet<string>;
  /** The value, or an item of the list, is in no known format and was kept as it is. */
  readonly unknownFormat: boolean;
  /** The text of each image caption. */
  readonly captions: readonly string[];
}

interface Findings {
  unknownTypes: Set<string>;
  unknownFormat: boolean;
  captions: string[];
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

const isEmpty = (value: unknown): boolean => value === null || value === undefined || value === "";

async function convertDocument({ value: document, json }: Opened, findings: Findings): Promise<unknown> {
  if (isEmpty(document)) return document;
  if (isMap(document) && typeof document.state === "string" && "html" in document) return document;
  let state = await toState(document, findings);
  if (!state) {
    findings.unknownFormat = true;
    return document;
  }
  if (!state.root.children?.length) state = initialState();
  findings.converted = true;
  const captions = convertCaptions(state);
  findings.captions.push(...captions.filter(Boolean));
  const isUnchanged = state === document && captions.length === 0;
  return {
    state: isUnchanged && json ? json : JSON.stringify(state),
    html: renderLexical(state, findings.unknownTypes),
  };
}

/** v6 throws on an empty item of a list. */
function convertItem(stored: unknown, findings: Findings): Promise<unknown> {
  const opened = open(stored);
  return convertDocument(isEmpty(opened.value) ? { value: initialState() } : opened, findings);
}

/**
 * Converts the stored value of a rich text field to v6's `{ state, html }`, or to an array of those for a list, which
 * v6 cannot read as anything else. Throws when an envelope is corrupt.
 */
export async function convertRichText(stored: unknown, isList: boolean): Promise<RichTextConversion> {
  const findings: Findings = { unknownTypes: new Set(), unknownFormat: false, captions: [], converted: false };
  const opened = open(stored);
  const value = isList && isEmpty(opened.value) ? [] : opened.value;
  // The shape decides, since a field can hold values from before it became a list. Only `[]` could be either.
  const holdsList = Array.isArray(value) && (value.length === 0 ? isList : !isBlocks(value));
  const result = holdsList
    ? await Promise.all(value.map(item => convertItem(item, findings)))
    : await convertDocument(opened, findings);
  const { converted, ...found } = findings;
  const isWritten = converted || (isList && !found.unknownFormat);
  return { envelope: isWritten ? gzipJson(isList && !holdsList ? [result] : result) : undefined, ...found };
}
