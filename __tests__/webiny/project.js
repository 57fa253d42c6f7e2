import { readFileSync } from "node:fs";
import { gunzipSync } from "node:zlib";
import { unmarshall } from "@aws-sdk/util-dynamodb";
import { WEBINY_INDEXES } from "../../src/webiny/sample/sampleProject.ts";
import { entry } from "../../src/webiny/sample/v5Records.ts";
import { typed } from "../kit/index.js";

export const PRESET = "v5-to-v6-ddb";
export const STEPS = "Steps left for you";

/** Fills the source with plain records and `files`, and creates the target's tables. */
export async function seedProject(world, records, { files = {}, config = {}, code } = {}) {
  await world.seed(records.flat().map(typed), undefined, WEBINY_INDEXES);
  await world.target.createTable("audit");
  for (const [key, body] of Object.entries(files)) world.s3.put("source-files", key, body);
  world.configure({ target: { auditLog: { dynamodb: { tableName: "audit" } } }, ...config }, code);
}

/** The target's plain records, with `at(PK, SK)` and `entry(id, SK, tenant)` to find one. */
export async function readTarget(world, table = "target") {
  const records = (await world.target.items(table)).map(item => unmarshall(item, { wrapNumbers: Number }));
  const at = (PK, SK = "A") => records.find(record => record.PK === PK && record.SK === SK);
  return { records, at, entry: (id, SK = "L", tenant = "root") => at(`T#${tenant}#CMS#CME#${id}`, SK)?.data };
}

/** Reads an envelope as v6 does. */
export const opened = ({ value }) => JSON.parse(gunzipSync(Buffer.from(value, "base64")).toString());

export function readLines(path) {
  const text = gunzipSync(readFileSync(path)).toString();
  return text
    .trimEnd()
    .split("\n")
    .map(line => JSON.parse(line));
}

/** The counts of the one note whose title contains `part`. */
export const noteAbout = (summary, part) => Object.entries(summary.notes).find(([title]) => title.includes(part))?.[1];
export const stepsOf = summary => Object.keys(summary.notes[STEPS] ?? {}).join("\n");

/** A folder's rows. `levels` are its own permissions, by target. */
export function folder(id, parentId, levels, scope) {
  const values = {
    "text@slug": id,
    "text@type": "FmFile",
    "text@parentId": parentId && `${parentId}#0001`,
    "object@permissions": Object.entries(levels).map(([target, level]) => ({
      "text@target": target,
      "text@level": level,
    })),
  };
  return entry("acoFolder", id, values, { scope });
}
