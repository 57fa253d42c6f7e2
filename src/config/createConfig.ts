import * as z from "zod";
import { UserError } from "../support/errors.ts";
import { didYouMean } from "../support/nearest.ts";
import {
  configShape,
  migrationConfigSchema,
  type MigrationConfiguration,
  type MigrationConfigurationInput,
} from "./schema.ts";
import { addConfigWarning } from "./warnings.ts";

/** Validates at once and returns the trimmed config. Throws an error that lists every wrong key. */
export function createConfig(input: MigrationConfigurationInput): MigrationConfiguration {
  const unknown = [...unknownKeys(configShape, input, "")];
  const result = migrationConfigSchema.safeParse(input, {
    error: issue => (issue.input === undefined ? "is missing. Set it" : undefined),
  });
  if (!result.success) {
    const problems = result.error.issues.map(issue => `${issue.path.join(".") || "The config"}: ${issue.message}.`);
    throw new UserError(["Invalid config:", ...problems, ...unknown].join("\n  "), { cause: result.error });
  }
  unknown.forEach(addConfigWarning);
  return result.data;
}

function* unknownKeys(schema: z.core.$ZodType, value: unknown, path: string): Generator<string> {
  if (typeof value !== "object" || value === null) return;
  if (schema instanceof z.ZodOptional || schema instanceof z.ZodNullable) {
    yield* unknownKeys(schema.unwrap(), value, path);
  } else if (schema instanceof z.ZodUnion) {
    for (const option of schema.options) yield* unknownKeys(option, value, path);
  } else if (schema instanceof z.ZodArray && Array.isArray(value)) {
    for (const [index, item] of value.entries()) yield* unknownKeys(schema.element, item, `${path}${index}.`);
  } else if (schema instanceof z.ZodObject) {
    for (const [key, inner] of Object.entries(value)) {
      if (Object.hasOwn(schema.shape, key)) yield* unknownKeys(schema.shape[key], inner, `${path}${key}.`);
      else yield `Unknown key ${path}${key} is ignored.${didYouMean(key, Object.keys(schema.shape))}`;
    }
  }
}
