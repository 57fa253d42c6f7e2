import { readdirSync } from "node:fs";
import { join } from "node:path";
import { MEGABYTE, readJsonFile } from "../../config/textFile.ts";
import { hasCode, messageOf } from "../../support/errors.ts";
import { isMap } from "../records.ts";
import { findModelFault, type CmsModel } from "./fields.ts";

const MAX_FILE_BYTES = 64 * MEGABYTE;

export interface ModelFiles {
  readonly models: ReadonlyMap<string, CmsModel>;
  /** A sentence for each file or model that could not be used. */
  readonly problems: readonly string[];
}

function itemsOf(content: unknown): unknown[] {
  if (Array.isArray(content)) return content;
  return isMap(content) && Array.isArray(content.models) ? content.models : [content];
}

/**
 * Reads the `*.json` files of a directory in name order; a later model replaces an earlier one of the same id. A file
 * holds one model, an array of models or an admin export. A missing directory holds no models.
 */
export function readModelFiles(directory: string | undefined): ModelFiles {
  const models = new Map<string, CmsModel>();
  const problems: string[] = [];
  let names: string[] = [];
  try {
    // Dot files include the "._" twins that macOS leaves in archives.
    if (directory) names = readdirSync(directory).filter(name => /^[^.].*\.json$/i.test(name));
  } catch (error) {
    if (!hasCode(error, "ENOENT")) problems.push(`Cannot read pipeline.modelsDir: ${messageOf(error)}.`);
  }
  for (const name of names.sort()) {
    const path = join(directory!, name);
    try {
      const items = itemsOf(readJsonFile(path, MAX_FILE_BYTES));
      if (items.length === 0) problems.push(`${path} holds no model.`);
      for (const [index, item] of items.entries()) {
        const model = item as CmsModel;
        const fault = findModelFault(item);
        if (fault) problems.push(`Model ${model?.modelId ?? index + 1} in ${path} is malformed: ${fault}.`);
        else models.set(model.modelId, model);
      }
    } catch (error) {
      problems.push(messageOf(error));
    }
  }
  return { models, problems };
}
