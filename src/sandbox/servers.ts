import type { Server } from "node:http";
import type { AddressInfo } from "node:net";
import { UserError } from "../support/errors.ts";
import { addWriteLayer } from "./addWriteLayer.ts";
import type { SendToDynamoDb } from "./SandboxTables.ts";

export interface SandboxServer {
  /** Always on 127.0.0.1. */
  readonly url: string;
  stop(): Promise<void>;
}

export interface SandboxOptions {
  /** By default, a free one. */
  readonly port?: number;
  /** Gives every table a stream. */
  readonly streams?: boolean;
}

const HOST = "127.0.0.1";

/** The embedded servers check no signature, but the SDK needs something to sign with. */
export const SANDBOX_CREDENTIALS = { accessKeyId: "sandbox", secretAccessKey: "sandbox" };
export const SANDBOX_REGION = "us-east-1";

/** Starts an empty in-memory DynamoDB. It never throttles and has no TTL. `send` needs no socket. */
export async function startSandboxDynamoDb({ port = 0, streams }: SandboxOptions = {}): Promise<
  SandboxServer & { readonly send: SendToDynamoDb }
> {
  bypassProxies();
  const { default: dynalite } = await loadOptional<{ default(options: object): Server }>("dynalite");
  const server = dynalite({ createTableMs: 0, deleteTableMs: 0, updateTableMs: 0 });
  const { send, layer } = addWriteLayer(server, { streams });
  server.keepAliveTimeout = 60_000;
  await new Promise<void>((resolve, reject) => server.once("error", reject).listen(port, HOST, resolve));
  return {
    url: `http://${HOST}:${(server.address() as AddressInfo).port}`,
    send,
    async stop() {
      await layer.close();
      await new Promise(resolve => {
        server.close(resolve);
        server.closeAllConnections();
      });
    },
  };
}

interface Fauxqs {
  buildApp(options: { logger: boolean }): {
    listen(at: { host: string; port: number }): Promise<string>;
    close(): Promise<void>;
  };
}

/** Starts an in-memory S3 with these empty buckets. It takes at most 11 MiB in one request. */
export async function startSandboxS3(buckets: readonly string[], port = 0): Promise<SandboxServer> {
  const { buildApp } = await loadOptional<Fauxqs>("fauxqs");
  const app = buildApp({ logger: false });
  const url = await app.listen({ host: HOST, port });
  for (const bucket of buckets) {
    const reply = await fetch(`${url}/${bucket}`, { method: "PUT" });
    if (!reply.ok) {
      await app.close();
      throw new Error(`The sandbox could not create the bucket "${bucket}": HTTP ${reply.status}.`);
    }
  }
  return { url, stop: () => app.close() };
}

async function loadOptional<T>(name: string): Promise<T> {
  try {
    return (await import(name)) as T;
  } catch (cause) {
    if (!(cause as NodeJS.ErrnoException).code?.endsWith("MODULE_NOT_FOUND")) throw cause;
    throw new UserError(
      `The sandbox needs the optional package "${name}", which is not installed. Run "npm install --include=optional".`,
      { cause },
    );
  }
}

/** Under NODE_USE_ENV_PROXY, `fetch` would send even loopback requests to the machine's proxy. */
function bypassProxies(): void {
  const direct = process.env.no_proxy ?? process.env.NO_PROXY;
  if (direct !== "*" && !direct?.includes(HOST)) process.env.no_proxy = direct ? `${HOST},${direct}` : HOST;
}
