import type { Side } from "../../config/MigrationConfig.ts";
import { defaultRegion, profileNames } from "../../run/copy/sides.ts";
import { print, style } from "../terminal.ts";
import { variableOf, type ProjectEnv } from "./ProjectEnv.ts";
import { askText, type TextQuestion } from "./prompts.ts";
import { awsRegion, knownOrRepeated, matching, tablesAt, url } from "./reachable.ts";
import type { Sides, SideValues } from "./webinyOutputs.ts";

const anyRegion = matching(/^[\w-]+$/, "Give a region's code, such as us-east-1.");
const tableName = matching(/^[\w.-]{3,255}$/, "Give the table's name: 3 to 255 letters, digits, dots, _ or -.");
const bucketName = matching(/^[\w.-]{3,255}$/, "Give the bucket's name alone, with no s3:// or path.");
const accountId = matching(/^\d{12}$/, "An account id has 12 digits.");

/** Asks for a side's values. `other` is the opposite side, if it is known, which this one must not be. */
export async function askSide(
  side: Side,
  env: ProjectEnv,
  other: SideValues | undefined,
  { withEndpoints }: { withEndpoints: boolean },
): Promise<SideValues> {
  const title = side === "source" ? "Source" : "Target";
  print(`\n${style("bold", title)}: ${side === "source" ? "only read" : "items with the same key are overwritten"}`);
  const values: SideValues = { DDB_ENDPOINT: "", S3_ENDPOINT: "" };
  const ask = async (name: keyof SideValues, label: string, more: Partial<TextQuestion>): Promise<void> => {
    const initial = env.get(variableOf(side, name)) ?? more.initial;
    values[name] = await askText({ ...more, message: `${title} ${label}:`, initial });
  };
  const sameAsOther = (...names: (keyof SideValues)[]): boolean =>
    other !== undefined && names.every(name => (other[name] ?? "") === values[name]);

  const knownProfile = knownOrRepeated("profile", profileNames());
  await ask("PROFILE", "AWS profile (empty for your default credentials)", { optional: true, fault: knownProfile });
  const profile = values.PROFILE || undefined;
  const regions = [other?.REGION, defaultRegion(profile)];
  const region = (sameAsOther("PROFILE") ? regions : regions.toReversed()).find(Boolean);
  await ask("REGION", "region", { initial: region, fault: withEndpoints ? anyRegion : awsRegion });
  if (withEndpoints) await ask("DDB_ENDPOINT", "DynamoDB endpoint (empty for AWS)", { optional: true, fault: url });
  const isTaken = (name: string): boolean =>
    name === other?.DDB_TABLE && sameAsOther("REGION", "DDB_ENDPOINT", "PROFILE");
  // The target may be one to create.
  const access = { region: values.REGION, profile, endpoint: values.DDB_ENDPOINT || undefined };
  const knownTable = knownOrRepeated("table", side === "source" ? await tablesAt(access) : undefined);
  await ask("DDB_TABLE", "table", {
    fault: name => {
      if (isTaken(name)) return tableName(name) || "That is the other side's table. Name another.";
      return tableName(name) || knownTable(name);
    },
  });

  if (side === "target" && !other?.S3_BUCKET) return { ...values, S3_BUCKET: "" };
  await ask("S3_BUCKET", "bucket (empty to copy no files)", {
    optional: true,
    fault: name => {
      if (withEndpoints || name !== other?.S3_BUCKET) return bucketName(name);
      return bucketName(name) || "That is the other side's bucket. Name another.";
    },
  });
  if (withEndpoints && values.S3_BUCKET) {
    await ask("S3_ENDPOINT", "S3 endpoint (empty for AWS)", { optional: true, fault: url });
  }
  return values;
}

/** Tables of one name and region are told apart only by their accounts. */
export async function askAccountsIfNeeded({ source, target }: Sides): Promise<void> {
  const names = ["REGION", "DDB_TABLE", "DDB_ENDPOINT"] as const;
  if (names.some(name => (source[name] ?? "") !== (target[name] ?? ""))) return;
  if (source.ACCOUNT_ID && target.ACCOUNT_ID && source.ACCOUNT_ID !== target.ACCOUNT_ID) return;
  print("\nBoth tables have the same name and region, so they must be in different accounts.");
  source.ACCOUNT_ID = await askText({ message: "Source account id:", initial: source.ACCOUNT_ID, fault: accountId });
  target.ACCOUNT_ID = await askText({
    message: "Target account id:",
    initial: target.ACCOUNT_ID,
    fault: id => accountId(id) || (id === source.ACCOUNT_ID && "That is the source's account."),
  });
}
