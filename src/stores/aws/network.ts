// Every connection of a run takes its agent or its trust from here, and so obeys the proxy variables and the CA bundle.
import { readFileSync } from "node:fs";
import type { Agent } from "node:http";
import type { SecureContext } from "node:tls";
import type { NodeHttpHandler, NodeHttpHandlerOptions } from "@smithy/node-http-handler";
import { caBundleOf, type Profile } from "../../config/profiles.ts";
import { StoreError, messageOf } from "../../support/errors.ts";
import { proxyFor } from "./proxySettings.ts";

export type SdkHandler = Pick<NodeHttpHandler, "handle" | "updateHttpClientConfig" | "httpHandlerConfigs">;

/** By the bundle's path. Parsing the certificates for each connection would cost more than the handshake. */
const contexts = new Map<string, Promise<SecureContext>>();

/** Keeps connections to `url` open, with no limit: callers bound their requests, and a queue would eat their timeouts. */
export async function createAgent(url: URL, profile?: Profile): Promise<Agent> {
  const proxy = proxyFor(url);
  const secureContext = await secureContextFor(proxy?.url.protocol === "https:" ? proxy.url : url, profile);
  if (proxy) return (await import("./proxyAgents.ts")).createProxyAgent(url, proxy, secureContext);
  if (url.protocol !== "https:") return new (await import("node:http")).Agent({ keepAlive: true });
  return new (await import("node:https")).Agent({ keepAlive: true, secureContext });
}

/** Undefined where there is no TLS, or Node's own authorities will do. */
export async function secureContextFor(url: URL, profile?: Profile): Promise<SecureContext | undefined> {
  const bundle = url.protocol === "https:" && profile ? caBundleOf(profile) : undefined;
  if (bundle && !contexts.has(bundle)) contexts.set(bundle, trusting(bundle));
  return bundle ? contexts.get(bundle) : undefined;
}

/** A `requestHandler` for the AWS SDK's clients. They choose the host for each request, and `NO_PROXY` goes by host. */
export function createSdkHandler(
  timeouts: Pick<NodeHttpHandlerOptions, "connectionTimeout" | "socketTimeout">,
  profile?: Profile,
): SdkHandler {
  const handlers = new Map<string, Promise<NodeHttpHandler>>();
  const open = async (origin: string): Promise<NodeHttpHandler> => {
    const { NodeHttpHandler } = await import("@smithy/node-http-handler");
    const agent = await createAgent(new URL(origin), profile);
    return new NodeHttpHandler({ ...timeouts, [origin.startsWith("https:") ? "httpsAgent" : "httpAgent"]: agent });
  };
  return {
    async handle(request, options) {
      const origin = `${request.protocol}//${request.hostname}${request.port ? `:${request.port}` : ""}`;
      if (!handlers.has(origin)) handlers.set(origin, open(origin));
      return (await handlers.get(origin)!).handle(request, options);
    },
    updateHttpClientConfig() {},
    httpHandlerConfigs: () => ({}),
  };
}

/** Node's own authorities and those of the bundle, which then need not know the hosts outside the proxy. */
async function trusting(bundle: string): Promise<SecureContext> {
  const { default: tls } = await import("node:tls");
  const { getCACertificates } = tls as { getCACertificates?: () => string[] };
  const usual = getCACertificates?.() ?? [...tls.rootCertificates, ...extraCertificates()];
  try {
    const pem = readFileSync(bundle, "utf8");
    if (!/-----BEGIN (TRUSTED )?CERTIFICATE-----/.test(pem)) throw new Error("it holds no certificate in PEM form");
    return tls.createSecureContext({ ca: [...usual, pem] });
  } catch (cause) {
    const message = `The CA bundle ${bundle} cannot be used (${messageOf(cause)}). Correct AWS_CA_BUNDLE, or the profile's ca_bundle.`;
    throw new StoreError("misconfigured", "InvalidCaBundle", message, { cause });
  }
}

/** Node has warned at start-up if this file cannot be read. */
function extraCertificates(): string[] {
  try {
    return [readFileSync(process.env.NODE_EXTRA_CA_CERTS ?? "", "utf8")];
  } catch {
    return [];
  }
}
