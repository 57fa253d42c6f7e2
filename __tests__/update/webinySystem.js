import { gzipSync } from "node:zlib";
import { typed } from "../kit/index.js";

export const ROOT_TENANT = { PK: "T#root", SK: "A", GSI1_PK: "TENANTS", GSI_TENANT: "root" };

export const published = (version, more) => ({ version, status: "published", ...more });
export const draft = (version, more) => ({ version, status: "draft", ...more });

/** The rows of a v6 entry, from the `data` of each sort key. */
export function entry(id, rows) {
  return Object.entries(rows).map(([SK, data]) => ({
    PK: `T#root#CMS#CME#${id}`,
    SK,
    TYPE: "cms.entry",
    _md: "2026-01-01T00:00:00.000Z",
    data: { modelId: "article", values: { tags: ["a", "b"] }, ...data },
  }));
}

export function companionRow(row) {
  const value = gzipSync(JSON.stringify(row.data)).toString("base64");
  return { ...row, index: "root-headless-cms-article", data: { compression: "gzip", value } };
}

/** Makes the world's target a v6 system. */
export async function seedSystem(world, rows) {
  await world.seed([]);
  await world.target.put("target", [ROOT_TENANT, ...rows].map(typed));
}
