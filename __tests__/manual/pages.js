import { readFileSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

export const ROOT = fileURLToPath(new URL("../..", import.meta.url));
export const DOCS = readdirSync(join(ROOT, "docs"))
  .filter(name => name.endsWith(".md"))
  .map(name => `docs/${name}`);

export const read = page => readFileSync(join(ROOT, page), "utf8");

/**
 * A recipe's steps, in order. A block that is headed `// name.ts`, or that follows "`name`:", is a file to save.
 * In a `console` block, each `$` line is a command, and the lines below it are what it shows.
 */
export function stepsOf(page) {
  return [...read(page).matchAll(/(?:`([\w.-]+)`:\n\n)?^```(\w+)\n(.*?)^```/gms)].flatMap(([, named, kind, text]) => {
    if (kind === "console") return text.split(/^\$ /m).slice(1).map(commandOf);
    const file = /^\/\/ (\w+\.ts)\nimport /.exec(text)?.[1] ?? (["csv", "json"].includes(kind) && named);
    return file ? [{ file, text }] : [];
  });
}

function commandOf(text) {
  const [command, ...shown] = text.trimEnd().split("\n");
  return { command, shown };
}
