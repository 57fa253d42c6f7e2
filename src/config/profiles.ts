import { UserError } from "../support/errors.ts";
import { expandHome, readAwsFiles, type AwsFilePaths, type Section } from "./awsFiles.ts";

/** Names a profile as the AWS SDK's providers do. With no name it is `AWS_PROFILE`, else `default`. */
export interface ProfileChoice extends AwsFilePaths {
  readonly profile?: string;
}

export interface Profile {
  readonly name: string;
  /** Empty for a profile that does not exist. */
  readonly settings: Section;
  /** The section that its `services` setting names, if that exists. */
  readonly services?: Section;
}

/** What a side of the config says about reaching AWS. */
interface SideConfig {
  readonly credentials?: object;
  readonly profile?: string;
  readonly export?: { readonly endpoint?: string };
  readonly dynamodb?: { readonly endpoint?: string; readonly streamsEndpoint?: string };
  readonly s3?: { readonly endpoint?: string };
}

/** As the AWS config file spells them. */
type Service = "dynamodb" | "dynamodb_streams" | "s3" | "sts";

/** Holds the `ProfileChoice` on providers made by `fromAwsProfile` and `fromAwsCredentialChain`. */
export const PROFILE_CHOICE = Symbol.for("ddb-transfer.profile");

const AWS_HOST = /\.(amazonaws\.(com|com\.cn|eu)|api\.aws)$/;

export function readProfile(choice: ProfileChoice): Profile {
  const name = choice.profile || process.env.AWS_PROFILE || "default";
  const sections = readAwsFiles(choice);
  const settings = sections.get(`profile ${name}`) ?? {};
  return { name, settings, services: sections.get(`services ${settings.services}`) };
}

/** Undefined for keys, and for a provider that is not one of ours. */
export function choiceOf(credentials: object | undefined): ProfileChoice | undefined {
  return (credentials as { [PROFILE_CHOICE]?: ProfileChoice } | undefined)?.[PROFILE_CHOICE];
}

/** The profile behind a side's credentials. Keys and users' own providers go with the environment's. */
export function profileOf({ credentials, profile }: SideConfig): Profile {
  return readProfile(choiceOf(credentials) ?? { profile });
}

/** The profile at the end of the `source_profile` links: the one that proves who the user is. */
export function rootProfile(choice: ProfileChoice): Profile {
  const seen = new Set<string>();
  let profile = readProfile(choice);
  while (profile.settings.source_profile && !seen.has(profile.name)) {
    seen.add(profile.name);
    profile = readProfile({ ...choice, profile: profile.settings.source_profile });
  }
  return profile;
}

/** All that a client needs to reach one service for a side. */
export function connectionOf(
  side: SideConfig & { readonly region: string },
  service: Exclude<Service, "sts">,
): { region: string; endpoint: string | undefined; profile: Profile } {
  return { region: side.region, endpoint: endpointOf(side, service), profile: profileOf(side) };
}

/** Where a side's requests go: by the config, else as in the AWS CLI. Undefined stands for AWS's own endpoint. */
export function endpointOf(side: SideConfig, service: Exclude<Service, "sts">): string | undefined {
  if (service === "s3")
    return side.s3?.endpoint ?? side.export?.endpoint ?? configuredEndpoint(profileOf(side), service);
  if (service === "dynamodb") return side.dynamodb?.endpoint ?? configuredEndpoint(profileOf(side), service);
  if (side.dynamodb?.streamsEndpoint) return side.dynamodb.streamsEndpoint;
  // A local server has both on one port. AWS has a host for each, under PrivateLink too.
  const shared = unlessAws(side.dynamodb?.endpoint);
  if (shared && !process.env.AWS_ENDPOINT_URL_DYNAMODB_STREAMS) return shared;
  return configuredEndpoint(profileOf(side), service) ?? shared;
}

/** Undefined for any of AWS's hosts, such as a FIPS or a PrivateLink one. */
export function unlessAws(endpoint: string | undefined): string | undefined {
  return endpoint && URL.canParse(endpoint) && AWS_HOST.test(new URL(endpoint).hostname) ? undefined : endpoint;
}

/** The environment's endpoint for the service, its general one, and then the same two of the profile. */
export function configuredEndpoint({ name, settings, services }: Profile, service: Service): string | undefined {
  const ignore = process.env.AWS_IGNORE_CONFIGURED_ENDPOINT_URLS || settings.ignore_configured_endpoint_urls;
  if (ignore?.toLowerCase() === "true") return undefined;
  for (const variable of [`AWS_ENDPOINT_URL_${service.toUpperCase()}`, "AWS_ENDPOINT_URL"]) {
    if (process.env[variable]) return checkedUrl(process.env[variable], variable);
  }
  if (settings.services && !services) {
    throw new UserError(
      `Profile ${name} has "services = ${settings.services}". Add the section [services ${settings.services}] to the AWS config file.`,
    );
  }
  const url = services?.[`${service}.endpoint_url`] ?? settings.endpoint_url;
  return url && checkedUrl(url, `The endpoint_url of profile ${name}`);
}

/** The path of a file with more certificate authorities to trust. */
export function caBundleOf({ settings }: Profile): string | undefined {
  const path = process.env.AWS_CA_BUNDLE || settings.ca_bundle;
  return path && expandHome(path);
}

function checkedUrl(url: string, origin: string): string {
  if (/^https?:\/\//i.test(url) && URL.canParse(url)) return url;
  throw new UserError(`${origin} must be a URL that starts with https:// or http://.`);
}
