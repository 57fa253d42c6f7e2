import aws4 from "aws4";
import type { AwsCredentials } from "../../config/credentialProviders.ts";
import { configuredEndpoint, type Profile } from "../../config/profiles.ts";
import { exchange, openOrigin } from "../../stores/aws/http/exchange.ts";

const TIMEOUT_MS = 10_000;

/** The account of some credentials, by GetCallerIdentity, which needs no permission. */
export async function callerAccount(keys: AwsCredentials, region: string, profile: Profile): Promise<string> {
  const url = new URL(configuredEndpoint(profile, "sts") ?? `https://sts.${region}.${partitionOf(region).domain}`);
  const body = Buffer.from("Action=GetCallerIdentity&Version=2011-06-15");
  const request = { method: "POST", path: url.pathname };
  const { headers } = aws4.sign({ ...request, service: "sts", region, host: url.host, body }, keys);
  const reply = await exchange(await openOrigin(url, profile), { ...request, headers }, body, TIMEOUT_MS);
  const account = /<Account>(\d{12})</.exec(reply.body.toString())?.[1];
  if (!account) throw new Error(`STS answered HTTP ${reply.status} with no account.`);
  return account;
}

/** By the start of a region's name. */
const PARTITIONS = [
  { prefix: "cn-", name: "aws-cn", domain: "amazonaws.com.cn" },
  { prefix: "us-gov-", name: "aws-us-gov", domain: "amazonaws.com" },
  { prefix: "eusc-", name: "aws-eusc", domain: "amazonaws.eu" },
  { prefix: "us-iso-", name: "aws-iso", domain: "c2s.ic.gov" },
  { prefix: "us-isob-", name: "aws-iso-b", domain: "sc2s.sgov.gov" },
  { prefix: "us-isof-", name: "aws-iso-f", domain: "csp.hci.ic.gov" },
  { prefix: "eu-isoe-", name: "aws-iso-e", domain: "cloud.adc-e.uk" },
  { prefix: "", name: "aws", domain: "amazonaws.com" },
];

export function partitionOf(region: string): { name: string; domain: string } {
  return PARTITIONS.find(({ prefix }) => region.startsWith(prefix))!;
}
