/** v5's ids of the built-in models that v6 renames. */
export const V6_MODEL_IDS: ReadonlyMap<string, string> = new Map([
  ["fmFile", "wbyFmFile"],
  ["acoFolder", "wbyAcoFolder"],
  ["acoFilter", "wbyAcoFilter"],
  ["webinyTask", "wbyTask"],
  ["webinyTaskLog", "wbyTaskLog"],
  ["wby_recordLocking", "wbyRecordLock"],
]);

const BUILT_IN = new Set([...[...V6_MODEL_IDS].flat(), "mailerSettings"]);

/** Defined in Webiny's code, so absent from the table. */
export function isBuiltInModel(modelId: string): boolean {
  return BUILT_IN.has(modelId) || /^acoSearchRecord(-|$)/.test(modelId);
}

export function isFileModel(modelId: string): boolean {
  return /^(wby)?fmFile$/i.test(modelId);
}

export function isFolderModel(modelId: unknown): boolean {
  return modelId === "acoFolder" || modelId === "wbyAcoFolder";
}
