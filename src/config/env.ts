import { existsSync } from "node:fs";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { UserError } from "../support/errors.ts";
import { parseEnv } from "./envText.ts";
import { MEGABYTE, readTextFile } from "./textFile.ts";
import { addConfigWarning } from "./warnings.ts";

/** A `{{TOKEN}}` of an `.env.example`. */
export const PLACEHOLDER = /\{\{([A-Z][A-Z\d_]*)\}\}/g;

let envFile = ".env";

/** A variable that the config needs has no value yet. */
export class UnsetVariable extends UserError {
  readonly variable: string;

  constructor(variable: string, problem: string) {
    super(`${variable} ${problem}`);
    this.variable = variable;
  }
}

export function readEnvText(path: string): string {
  return readTextFile(path, MEGABYTE);
}

export function readEnvFile(path: string): Record<string, string> {
  return parseEnv(readEnvText(path), path, addConfigWarning);
}

/** Reads the `.env` beside the calling file: `loadEnv(import.meta.url)`. Variables already set keep their values. */
export function loadEnv(importMetaUrl: string): void {
  envFile = join(dirname(fileURLToPath(importMetaUrl)), ".env");
  if (!existsSync(envFile)) return;
  for (const [name, value] of Object.entries(readEnvFile(envFile))) process.env[name] ??= value;
}

/** The variable's value. An empty one counts as unset, which is an error without a fallback. */
export function fromEnv(name: string, fallback?: string): string;
export function fromEnv(name: string, fallback: string | null): string | null;
export function fromEnv(name: string, fallback?: string | null): string | null {
  const value = process.env[name];
  const [placeholder] = value?.match(PLACEHOLDER) ?? [];
  if (placeholder) {
    throw new UnsetVariable(name, `still holds the placeholder ${placeholder}. Put its real value in ${envFile}.`);
  }
  if (value) return value;
  if (fallback !== undefined) return fallback;
  throw new UnsetVariable(name, `is not set. Add ${name}=<value> to ${envFile}, or export it.`);
}

/** With the fallback "auto", as for `pipeline.segments`, the variable may say that too. */
export function numberFromEnv(name: string, fallback?: number): number;
export function numberFromEnv(name: string, fallback: "auto"): number | "auto";
export function numberFromEnv(name: string, fallback?: number | "auto"): number | "auto" {
  const text = fromEnv(name, fallback?.toString());
  if (fallback === "auto" && text.trim() === "auto") return "auto";
  const value = Number(text);
  if (text.trim() === "" || Number.isNaN(value)) {
    throw new UserError(`${name} must be a number, but is "${text}". Correct it in ${envFile}.`);
  }
  return value;
}
