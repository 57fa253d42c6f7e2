import { startSandbox, type Sandbox } from "../../sandbox/Sandbox.ts";
import { SANDBOX_CREDENTIALS, SANDBOX_REGION } from "../../sandbox/servers.ts";
import { UserError } from "../../support/errors.ts";
import { formatCommand } from "../format.ts";
import { print, printJson, reserveStdoutForJson, style } from "../terminal.ts";
import { seedSampleTables } from "./sampleTables.ts";
import { webinyScenario } from "./webinyScenario.ts";

/** Serves the manual's sample data until a signal comes. */
export async function runSandbox({ port, json }: { port: number; json?: boolean }): Promise<void> {
  if (json) reserveStdoutForJson();
  const sandbox = await startSandbox(webinyScenario.buckets, { port, streams: true }).catch(error => {
    if (error.code !== "EADDRINUSE" && error.code !== "EACCES") throw error;
    const command = formatCommand(["sandbox", "--port", "0"]);
    throw new UserError(`Port ${error.port} is in use or not allowed. To pick free ones: ${command}`, { cause: error });
  });
  try {
    await seedSampleTables(sandbox.tables);
    await webinyScenario.seed(sandbox);
    const stopped = new Promise(resolve => process.once("SIGINT", resolve).once("SIGTERM", resolve));
    const env = environmentFor(sandbox);
    const { TableNames: tables } = await sandbox.tables.call("ListTables", {});
    print(style("bold", "The sandbox is running. It keeps its data in memory, and Ctrl-C ends it."));
    print(`  DynamoDB  ${sandbox.dynamoDbUrl}  ${tables.join(", ")}`);
    print(`  S3        ${sandbox.s3Url}  ${webinyScenario.buckets.join(", ")}`);
    print("\nPaste this into another terminal, and its commands go to the sandbox:\n");
    for (const [name, value] of Object.entries(env)) print(`  ${assignment(name, value)}`);
    if (json) printJson({ env, tables, buckets: webinyScenario.buckets });
    await stopped;
  } finally {
    await sandbox.stop();
  }
}

/** A service's own variable wins over any that the user has set. The general one keeps the rest, such as STS, from AWS. */
function environmentFor({ dynamoDbUrl, s3Url }: Sandbox): Record<string, string> {
  const hasProxy = process.env.http_proxy || process.env.HTTP_PROXY;
  return {
    AWS_ENDPOINT_URL: dynamoDbUrl,
    AWS_ENDPOINT_URL_DYNAMODB: dynamoDbUrl,
    AWS_ENDPOINT_URL_S3: s3Url,
    AWS_REGION: SANDBOX_REGION,
    AWS_ACCESS_KEY_ID: SANDBOX_CREDENTIALS.accessKeyId,
    AWS_SECRET_ACCESS_KEY: SANDBOX_CREDENTIALS.secretAccessKey,
    ...(process.env.AWS_PROFILE && { AWS_PROFILE: "" }),
    ...(process.env.AWS_IGNORE_CONFIGURED_ENDPOINT_URLS && { AWS_IGNORE_CONFIGURED_ENDPOINT_URLS: "" }),
    ...(hasProxy && { no_proxy: "127.0.0.1" }),
  };
}

function assignment(name: string, value: string): string {
  if (process.platform === "win32") return `$env:${name} = "${value}"`;
  return value ? `export ${name}=${value}` : `unset ${name}`;
}
