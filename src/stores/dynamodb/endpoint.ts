import type { AwsCredentials } from "../../config/credentialProviders.ts";

export type Service = "dynamodb" | "streams";

/**
 * Asks the AWS SDK where it would send a request, so that its rules hold: partitions, FIPS, dual stack,
 * `AWS_ENDPOINT_URL` and a profile's `endpoint_url`. The request is caught before it leaves.
 */
export async function resolveEndpoint(service: Service, region: string, credentials: AwsCredentials): Promise<URL> {
  let found: URL | undefined;
  const requestHandler = {
    handle({ protocol, hostname, port, path }: Record<string, string>): never {
      found = new URL(`${protocol}//${hostname}${port ? `:${port}` : ""}${path}`);
      throw new Error("The endpoint is known.");
    },
  };
  const options = { region, credentials: { ...credentials }, maxAttempts: 1, requestHandler };
  try {
    if (service === "dynamodb") await new (await import("@aws-sdk/client-dynamodb")).DynamoDB(options).listTables({});
    else await new (await import("@aws-sdk/client-dynamodb-streams")).DynamoDBStreams(options).listStreams({});
  } catch (error) {
    if (!found) throw error;
  }
  return found!;
}
