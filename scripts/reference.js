// Rewrites the manual's reference from the declarations of the flags and of the config's keys.
import { readFileSync, writeFileSync } from "node:fs";
import { createJiti } from "jiti";

const { GENERATED, withGenerated } = await createJiti(import.meta.url, { fsCache: false }).import(
  "./reference/pages.js",
);

for (const page of Object.keys(GENERATED)) {
  const file = new URL(`../${page}`, import.meta.url);
  writeFileSync(file, withGenerated(page, readFileSync(file, "utf8")));
}
