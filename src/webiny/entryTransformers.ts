// The two lists that webiny/data-transfer's own presets use, for users' copies of those presets.
import type { Transformer } from "../pipeline/transformers.ts";
import { leaveBehindIfEmpty, updateOsIndex } from "./companion/transformers.ts";
import type { TableContext } from "./context.ts";
import { convertFolder } from "./folders/transformers.ts";
import { applyLocalePolicy } from "./locales/applyLocalePolicy.ts";
import { updatePageFolderType } from "./pages/transformers.ts";
import { reportOutdated } from "./preflight/outdated.ts";
import { encodeLongText, fixBrokenStorageKeys, fixLongText, transformRichText } from "./transformers/entryValues.ts";
import * as shape from "./transformers/shape.ts";

type Transformers = readonly Transformer.Interface<TableContext>[];

const first = [shape.addGsiTenant, shape.removeLocale, shape.fixCmePk, fixBrokenStorageKeys, transformRichText];
const last = [
  encodeLongText,
  shape.updateModelIds,
  shape.removeFolderRevision,
  shape.removeAttributes,
  updatePageFolderType,
  convertFolder,
];

/** What every entry of the primary table needs, files and folders included. */
export const cmsEntryTransformers: Transformers = [
  applyLocalePolicy,
  shape.wrapInData,
  ...first,
  ...last,
  reportOutdated,
];

/** The same for the companion table. */
export const osCmsEntryTransformers: Transformers = [
  leaveBehindIfEmpty,
  applyLocalePolicy,
  ...first,
  fixLongText,
  ...last,
  updateOsIndex,
  shape.addTransferTimestamp,
];
