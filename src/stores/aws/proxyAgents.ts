import type { Agent } from "node:http";
import type { Socket } from "node:net";
import { checkServerIdentity, type PeerCertificate, type SecureContext } from "node:tls";
import { HttpProxyAgent } from "http-proxy-agent";
import { HttpsProxyAgent } from "https-proxy-agent";
import { StoreError } from "../../support/errors.ts";
import { ReplyError } from "./faults.ts";
import type { Proxy } from "./proxySettings.ts";

type TunnelArguments = Parameters<HttpsProxyAgent<string>["connect"]>;
type ForwardArguments = Parameters<HttpProxyAgent<string>["connect"]>;

/** HTTPS goes through a tunnel, and plain HTTP is handed to the proxy. `secureContext` serves both hops. */
export function createProxyAgent(url: URL, proxy: Proxy, secureContext: SecureContext | undefined): Agent {
  const Kind = url.protocol === "https:" ? TunnelAgent : ForwardAgent;
  return new Kind(proxy, secureContext);
}

class TunnelAgent extends HttpsProxyAgent<string> {
  constructor(
    private readonly via: Proxy,
    private readonly secureContext: SecureContext | undefined,
  ) {
    super(via.url, { keepAlive: true, noDelay: true, secureContext });
  }

  /** The library guesses this from the stack, and then never finds an idle tunnel again. */
  override isSecureEndpoint(): boolean {
    return true;
  }

  /** The library would pass the proxy's refusal off as the service's reply. */
  override async connect(...[request, options]: TunnelArguments): Promise<Socket> {
    const { via, secureContext } = this;
    let status = 0;
    request.once("proxyConnect", ({ statusCode }) => (status = statusCode));
    // It drops an IP address on the way, and the certificate would be checked against "localhost".
    const isForHost = (_: string, certificate: PeerCertificate) => checkServerIdentity(options.host!, certificate);
    const trusting = { ...options, secureContext, checkServerIdentity: isForHost };
    const socket = await super.connect(request, trusting).catch(error => blame(via, error));
    if (status === 200) return socket;
    const refusal = `${via.label} answered HTTP ${status} when asked for ${options.host}`;
    if (status >= 500 || status === 408 || status === 429) throw new ReplyError("ProxyError", refusal, 502);
    const remedy =
      status === 407
        ? "Put the right user and password in its URL: http://user:password@host:port"
        : "Have the proxy allow that host, or list it in NO_PROXY";
    throw new StoreError("misconfigured", "ProxyRefused", `No connection: ${refusal}. ${remedy}.`);
  }
}

class ForwardAgent extends HttpProxyAgent<string> {
  constructor(
    private readonly via: Proxy,
    secureContext: SecureContext | undefined,
  ) {
    super(via.url, { keepAlive: true, noDelay: true, secureContext });
  }

  /** The library would resolve `..` and `//` in the path, which in S3 are parts of a key. */
  override setRequestProps(...[request, options]: ForwardArguments): void {
    const { path } = request;
    super.setRequestProps(request, options);
    request.path = `http://${request.getHeader("host")}${path}`;
  }

  override connect(...[request, options]: ForwardArguments): Promise<Socket> {
    return super.connect(request, options).catch(error => blame(this.via, error));
  }
}

function blame({ label }: Proxy, error: Error): never {
  error.message = `${error.message || error.name}, at ${label}`;
  throw error;
}
