import { readAwsFiles } from "../../config/awsFiles.ts";
import { readProfile } from "../../config/profiles.ts";
import type { MigrationConfigurationInput } from "../../config/schema.ts";
import { UserError } from "../../support/errors.ts";
import { didYouMean } from "../../support/nearest.ts";
import type { Place } from "./places.ts";

/** A local file needs no region, and a local server takes any. */
const ANY_REGION = "us-east-1";
/** Local servers want a signature, and check none. DynamoDB Local allows only letters and digits. */
const LOCAL_CREDENTIALS = { accessKeyId: "ddbTransferLocalKey", secretAccessKey: "ddbTransferLocalSecret" };
const CREDENTIAL_VARIABLES = [
  "AWS_ACCESS_KEY_ID",
  "AWS_PROFILE",
  "AWS_WEB_IDENTITY_TOKEN_FILE",
  "AWS_CONTAINER_CREDENTIALS_RELATIVE_URI",
  "AWS_CONTAINER_CREDENTIALS_FULL_URI",
];
const CREDENTIAL_SETTING = /^(aws_access_key_id|credential_process|role_arn|sso_\w+|login_session)$/;

/** How a place is reached. What is unset comes from the AWS environment and profile. */
export interface Access {
  readonly region?: string;
  readonly profile?: string;
  readonly endpoint?: string;
}

/** What both sides of a config have in common. It is plain JSON and holds no secret. */
export type SideConfig = Pick<
  MigrationConfigurationInput["target"],
  "region" | "profile" | "credentials" | "accountId" | "dynamodb" | "export"
>;

export function sideOf(place: Place, access: Access): SideConfig {
  const { endpoint } = access;
  if (place.kind === "path") {
    if (!place.path.startsWith("s3://")) return { region: ANY_REGION, export: { path: place.path } };
    return { ...accountOf(access), export: { path: place.path, endpoint } };
  }
  const account = accountOf({ ...access, region: place.region ?? access.region });
  return { ...account, accountId: place.accountId, dynamodb: { tableName: place.name, endpoint } };
}

export function profileNames(): string[] {
  const sections = [...readAwsFiles({})].filter(
    ([name, settings]) => name !== "profile default" || Object.keys(settings).length > 0,
  );
  return sections.flatMap(([name]) => /^profile (.+)/.exec(name)?.[1] ?? []);
}

/** In the AWS CLI's order: the environment, then the profile. */
export function defaultRegion(profile: string | undefined): string | undefined {
  return process.env.AWS_REGION || process.env.AWS_DEFAULT_REGION || readProfile({ profile }).settings.region;
}

function accountOf({ region: given, profile, endpoint }: Access): SideConfig {
  if (profile) refuseUnknownProfile(profile);
  const isLocal = endpoint !== undefined && isLocalServer(endpoint);
  const region = given ?? defaultRegion(profile) ?? (isLocal ? ANY_REGION : undefined);
  if (!region) {
    throw new UserError("No AWS region is set. Pass --region, or set AWS_REGION or the profile's region.");
  }
  // The user's own keys come first: DynamoDB Local keeps a database for each key and region.
  const needsDummyKeys = isLocal && !profile && !hasCredentials();
  return { region, profile, credentials: needsDummyKeys ? LOCAL_CREDENTIALS : undefined };
}

function refuseUnknownProfile(profile: string): void {
  const names = profileNames();
  if (names.includes(profile)) return;
  throw new UserError(
    `There is no AWS profile "${profile}".${didYouMean(profile, names)} aws configure list-profiles lists them.`,
  );
}

function isLocalServer(endpoint: string): boolean {
  const url = URL.canParse(endpoint) ? new URL(endpoint) : undefined;
  if (!url || !/^https?:$/.test(url.protocol) || url.username || url.password) {
    throw new UserError("An endpoint is a URL with no user name, such as http://localhost:8000.");
  }
  return !/\.(amazonaws\.com(\.cn)?|amazonaws\.eu|api\.aws)$/.test(url.hostname);
}

function hasCredentials(): boolean {
  if (CREDENTIAL_VARIABLES.some(name => process.env[name])) return true;
  return Object.keys(readProfile({}).settings).some(name => CREDENTIAL_SETTING.test(name));
}
