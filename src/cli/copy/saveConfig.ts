import { writeFileSync } from "node:fs";
import { dirname, isAbsolute, relative, resolve, sep } from "node:path";
import type { InlineConfig } from "../../config/loadConfig.ts";
import { UserError, hasCode, messageOf } from "../../support/errors.ts";
import { formatCommand, formatPath } from "../format.ts";
import { print } from "../terminal.ts";

/** Writes the config file that does what the command line does. `args` run it. */
export function saveConfig(file: string, { config }: InlineConfig, args: readonly string[]): void {
  const path = resolve(file);
  const portable = (key: string, value: unknown): unknown => {
    const isPath = (key === "path" || key === "transform") && typeof value === "string" && isAbsolute(value);
    return isPath
      ? relative(dirname(path), value)
          .replaceAll(sep, "/")
          .replace(/^(?!\.\.\/|\w:)/, "./")
      : value;
  };
  const literal = JSON.stringify(config, portable, 2).replace(/^( +)"([a-z]\w*)":/gim, "$1$2:");
  const source = `import { createConfig } from "ddb-transfer";\n\nexport default createConfig(${literal});\n`;
  try {
    writeFileSync(path, source, { flag: "wx" });
  } catch (cause) {
    const problem = hasCode(cause, "EEXIST") ? "it exists already" : messageOf(cause);
    throw new UserError(`Cannot save the config as ${path}: ${problem}. Name another file.`, { cause });
  }
  print(`Saved ${formatPath(path)}. To run it:\n  ${formatCommand([...args, "--config", path])}\n`);
}
