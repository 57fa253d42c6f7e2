export type Service = "dynamodb" | "streams";

/**
 * Asks the AWS SDK for AWS's own endpoint, so that its rules hold: partitions, and the FIPS and dual-stack settings of
 * the environment and the profile. The request is caught before it leaves.
 */
export async function awsEndpoint(service: Service, region: string, profile: string | undefined): Promise<URL> {
  let found: URL | undefined;
  const requestHandler = {
    handle({ protocol, hostname, port, path }: Record<string, string>): never {
      found = new URL(`${protocol}//${hostname}${port ? `:${port}` : ""}${path}`);
      throw new Error("The endpoint is known.");
    },
  };
  const credentials = { accessKeyId: "unused", secretAccessKey: "unused" };
  const ignoreConfiguredEndpointUrls = profile !== undefined;
  const options = { region, profile, credentials, ignoreConfiguredEndpointUrls, maxAttempts: 1, requestHandler };
  try {
    if (service === "dynamodb") await new (await import("@aws-sdk/client-dynamodb")).DynamoDB(options).listTables({});
    else await new (await import("@aws-sdk/client-dynamodb-streams")).DynamoDBStreams(options).listStreams({});
  } catch (error) {
    if (!found) throw error;
  }
  return found!;
}
