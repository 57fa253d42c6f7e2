import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { PLACEHOLDER, readEnvText } from "../../config/env.ts";
import { parseEnv, spelled, withValues } from "../../config/envText.ts";
import type { Side } from "../../config/MigrationConfig.ts";
import { cannotWrite, PRIVATE_FILE_MODE } from "../../state/RunStore.ts";
import { oneLine } from "../../support/text.ts";
import { formatPath } from "../format.ts";
import { templatePath } from "../scaffold/templates.ts";
import { print, style } from "../terminal.ts";
import { warn } from "./prompts.ts";
import { hasContent, OUTPUT_NAMES, SIDES, type Sides, type SideValues } from "./webinyOutputs.ts";

type Variables = Record<string, string>;

export interface EnvPlan {
  readonly sides: Sides;
  readonly segments: string;
  readonly indexPrefix: string;
}

export function variableOf(side: Side, name: string): string {
  return `${side.toUpperCase()}_${name}`;
}

/** A project's `.env`, as it was when this was made. */
export class ProjectEnv {
  readonly path: string;
  readonly #folder: string;
  readonly #text: string | undefined;
  /** Without the values that are still placeholders. */
  readonly #values: Variables;

  constructor(folder: string) {
    this.#folder = folder;
    this.path = join(folder, ".env");
    this.#text = hasContent(this.path) ? readEnvText(this.path) : undefined;
    const entries = Object.entries(this.#parse(this.#text ?? ""));
    this.#values = Object.fromEntries(entries.filter(([, value]) => !value.match(PLACEHOLDER)));
  }

  get(name: string): string | undefined {
    return this.#values[name] || undefined;
  }

  get segments(): string {
    return this.get("SEGMENTS") ?? "auto";
  }

  get indexPrefix(): string {
    return this.get("TARGET_OS_INDEX_PREFIX") ?? "";
  }

  /**
   * Fills a side's gaps. The file's values are kept while the side is the same table. Once it is another they are
   * emptied, so that no audit log or index of the old system is written to.
   */
  completed(side: Side, known: SideValues): SideValues {
    const saved = (name: string): string | undefined => this.get(variableOf(side, name));
    const hasMoved = (["REGION", "DDB_TABLE", "ACCOUNT_ID"] as const).some(
      name => known[name] && saved(name) && known[name] !== saved(name),
    );
    return { ...Object.fromEntries(OUTPUT_NAMES.map(name => [name, (!hasMoved && saved(name)) || ""])), ...known };
  }

  /** Writes the plan's values, keeps every other line, and says what changed. It never writes credentials. */
  write({ sides, segments, indexPrefix }: EnvPlan): void {
    const variables: Variables = {};
    for (const side of SIDES) {
      for (const [name, value] of Object.entries(sides[side])) variables[variableOf(side, name)] = value;
    }
    delete variables.SOURCE_OS_ENDPOINT;
    // Empty leaves it to the config, which may be one that takes only numbers.
    Object.assign(variables, { TARGET_OS_INDEX_PREFIX: indexPrefix, SEGMENTS: segments === "auto" ? "" : segments });
    const filled = (text: string, spell = (value: string) => value): string =>
      text.replace(PLACEHOLDER, (token, name) => (Object.hasOwn(variables, name) ? spell(variables[name]) : token));

    // A template may feed tokens to variables of the user's own naming.
    const template = this.#template();
    const derived = Object.entries(this.#parse(template, `${this.path}.example`))
      .filter(([, value]) => filled(value) !== value && !filled(value).match(PLACEHOLDER))
      .map(([name, value]) => [name, filled(value)]);
    const values: Variables = { ...variables, ...Object.fromEntries(derived) };
    const text = filled(withValues(this.#text ?? template, values), spelled);
    try {
      writeFileSync(this.path, text, { mode: PRIVATE_FILE_MODE });
    } catch (cause) {
      throw cannotWrite(this.path, cause);
    }
    this.#report(variables, this.#parse(text));
  }

  #report(variables: Variables, written: Variables): void {
    const changed = Object.keys(variables).filter(name => (written[name] || undefined) !== this.get(name));
    const kept = this.#text === undefined ? "" : ", keeping your other lines";
    if (changed.length === 0) print(`${formatPath(this.path)} has these values already.`);
    else print(`\n${style("green", "Wrote")} ${formatPath(this.path)}${kept}:`);
    for (const name of changed) {
      const was = this.get(name) ? style("dim", `  (was ${oneLine(this.get(name)!)})`) : "";
      print(`  ${name}=${oneLine(written[name] ?? "")}${was}`);
    }
    for (const [name, value] of Object.entries(written)) {
      const [placeholder] = value.match(PLACEHOLDER) ?? [];
      if (placeholder) warn(`${name} still holds the placeholder ${placeholder}. Put its real value in the file.`);
      if (Object.hasOwn(variables, name) && (process.env[name] ?? value) !== value) {
        warn(`${name} is exported with another value, which wins over the file's. Unset it to use the file's.`);
      }
    }
  }

  /** The project's own, unless it has no tokens. */
  #template(): string {
    const own = join(this.#folder, ".env.example");
    const text = hasContent(own) ? readEnvText(own) : "";
    return text.includes("{{") ? text : readEnvText(templatePath("project", ".env.example"));
  }

  /** The run reports the file's warnings. */
  #parse(text: string, path = this.path): Variables {
    return parseEnv(text, formatPath(path), () => {});
  }
}
