import { existsSync, statSync } from "node:fs";
import { join } from "node:path";
import type { Side } from "../../config/MigrationConfig.ts";
import { MEGABYTE, readJsonFile } from "../../config/textFile.ts";
import { UserError } from "../../support/errors.ts";
import { isMap } from "../../webiny/records.ts";
import { formatPath } from "../format.ts";

const MAX_OUTPUT_BYTES = 4 * MEGABYTE;
const MAX_STATE_BYTES = 128 * MEGABYTE;

/** Each variable, less its `SOURCE_` or `TARGET_`, with the outputs that give it in order of preference. */
const OUTPUTS = {
  REGION: ["region"],
  DDB_TABLE: ["primaryDynamodbTableName"],
  S3_BUCKET: ["fileManagerBucketId"],
  ACCOUNT_ID: ["primaryDynamodbTableArn"],
  AUDIT_LOGS_TABLE: ["auditLogsDynamodbTableName"],
  OS_TABLE: ["opensearchDynamodbTableName", "elasticsearchDynamodbTableName"],
  OS_ENDPOINT: ["opensearchDomainEndpoint", "elasticsearchDomainEndpoint"],
} as const;
type Output = keyof typeof OUTPUTS;
export const OUTPUT_NAMES = Object.keys(OUTPUTS) as Output[];
const REQUIRED: readonly Output[] = ["REGION", "DDB_TABLE", "S3_BUCKET"];

/** What is known of one side. An empty value is known to be none. */
export type SideValues = Partial<Record<Output | "PROFILE" | "DDB_ENDPOINT" | "S3_ENDPOINT", string>>;
export type Sides = Record<Side, SideValues>;
export const SIDES = ["source", "target"] as const;

/** False for a file of zero bytes, too. */
export function hasContent(path: string): boolean {
  return Boolean(statSync(path, { throwIfNoEntry: false })?.size);
}

/** The sides that have a `<side>.webiny.json` or `<side>.pulumi.json` in a project's folder. */
export function readOutputs(folder: string): Partial<Sides> {
  return Object.fromEntries(SIDES.map(side => [side, readSide(folder, side)]));
}

const pathsOf = (folder: string, side: Side): string[] =>
  ["webiny", "pulumi"].map(kind => join(folder, `${side}.${kind}.json`));

/** A sentence for each empty file of these sides. A shell leaves one when the command that it redirects fails. */
export function emptyOutputs(folder: string, sides: readonly Side[]): string[] {
  return sides
    .flatMap(side => pathsOf(folder, side))
    .filter(path => existsSync(path) && !hasContent(path))
    .map(path => `${formatPath(path)} is empty. The command that wrote it may have failed.`);
}

function readSide(folder: string, side: Side): SideValues | undefined {
  const [outputPath, statePath] = pathsOf(folder, side);
  const output = hasContent(outputPath) ? valuesOf(readJsonFile(outputPath, MAX_OUTPUT_BYTES), outputPath) : undefined;
  const state = hasContent(statePath) ? valuesOf(stackOutputs(statePath), statePath) : undefined;
  if (!output || !state) return output ?? state;

  const conflicts = OUTPUT_NAMES.filter(
    name => name !== "ACCOUNT_ID" && output[name] && state[name] && output[name] !== state[name],
  );
  if (conflicts.length === 0) return { ...state, ...output };
  throw new UserError(
    [
      `${formatPath(outputPath)} and ${formatPath(statePath)} disagree:`,
      ...conflicts.map(name => `  ${OUTPUTS[name][0]}: ${output[name]} in the first, ${state[name]} in the second`),
      "Delete the file that is out of date.",
    ].join("\n"),
  );
}

interface PulumiState {
  readonly version?: unknown;
  readonly checkpoint?: { latest?: { resources?: { type?: unknown; outputs?: unknown }[] } };
}

function stackOutputs(path: string): unknown {
  const state = readJsonFile(path, MAX_STATE_BYTES) as PulumiState | null;
  const resources = state?.checkpoint?.latest?.resources;
  const refusal = (problem: string): UserError =>
    new UserError(
      `${formatPath(path)} ${problem}. Copy .pulumi/apps/core/.pulumi/stacks/core/<env>.json of a deployed project.`,
    );
  if (state?.version !== 3 || !Array.isArray(resources) || resources.some(one => typeof one?.type !== "string")) {
    throw refusal("is not a Pulumi state file of version 3 with checkpoint.latest.resources");
  }
  const stack = resources.find(({ type }) => type === "pulumi:pulumi:Stack");
  if (!stack) throw refusal("has no resource of type pulumi:pulumi:Stack");
  if (!isMap(stack.outputs)) throw refusal("has a stack with no outputs");
  return stack.outputs;
}

function valuesOf(outputs: unknown, path: string): SideValues {
  const refusal = (problem: string): UserError =>
    new UserError(`${formatPath(path)} ${problem}. It must hold the outputs of a deployed Webiny project's core app.`);
  if (!isMap(outputs)) throw refusal("is not a JSON object");
  const textAt = (key: string): string => {
    const value = outputs[key] ?? "";
    if (typeof value !== "string") throw refusal(`has a ${key} that is not text`);
    const text = value
      .trim()
      .replace(/^(["'])(.*)\1$/, "$2")
      .trim();
    if (/[^!-~]/.test(text)) throw refusal(`has a ${key} with a space or a character that AWS does not allow`);
    return text;
  };

  const values: SideValues = {};
  for (const name of OUTPUT_NAMES) {
    let value = OUTPUTS[name].map(textAt).find(Boolean);
    if (!value && REQUIRED.includes(name)) throw refusal(`has no ${OUTPUTS[name][0]}`);
    if (name === "ACCOUNT_ID") value = value?.split(":")[4];
    if (name === "OS_ENDPOINT" && value && !/^https?:\/\//i.test(value)) value = `https://${value}`;
    if (value) values[name] = value;
  }
  return values;
}

/** How to get the files of these sides. */
export function outputInstructions(folder: string, sides: readonly Side[]): string {
  return [
    ...sides.flatMap(side => [
      `In the ${side} Webiny project, run:`,
      `  yarn webiny output core --env <env> --json > ${side}.webiny.json`,
    ]),
    `Put the ${sides.length > 1 ? "files" : "file"} in ${formatPath(folder)}.`,
    `A copy of .pulumi/apps/core/.pulumi/stacks/core/<env>.json works too:`,
    `name it ${sides.map(side => `${side}.pulumi.json`).join(" or ")}.`,
    `Exports of CMS models that are defined in code can go in ${formatPath(join(folder, "models"))}.`,
  ].join("\n");
}
