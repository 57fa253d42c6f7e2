import { BlockList, isIP } from "node:net";
import { StoreError } from "../../support/errors.ts";
import { keepSecret } from "../../support/secrets.ts";
import { encodeUserInfo } from "../../support/userInfo.ts";

export interface Proxy {
  readonly url: URL;
  /** For messages, with no password: `the proxy http://proxy:3128 (HTTPS_PROXY)`. */
  readonly label: string;
}

/** The proxy that the environment names for `url`. As in the AWS CLI, lower case wins, and `ALL_PROXY` is not read. */
export function proxyFor(url: URL): Proxy | undefined {
  const { name, value } = variable(url.protocol === "https:" ? "https_proxy" : "http_proxy");
  const exceptions = variable("no_proxy").value.toLowerCase();
  if (!value || exceptions.split(/[\s,]+/).some(entry => covers(entry, url))) return undefined;
  const text = encodeUserInfo(/^\w+:\/\//.test(value) ? value : `http://${value}`);
  if (!/^https?:/i.test(text) || !URL.canParse(text)) {
    const message = `${name} must be the URL of an HTTP or HTTPS proxy, such as http://proxy.example.com:3128.`;
    throw new StoreError("misconfigured", "InvalidProxy", message);
  }
  const proxy = new URL(text);
  keepSecret(proxy.password, decodeURIComponent(proxy.password));
  return { url: proxy, label: `the proxy ${proxy.origin} (${name})` };
}

function variable(lowerCase: string): { name: string; value: string } {
  const name = process.env[lowerCase] ? lowerCase : lowerCase.toUpperCase();
  return { name, value: process.env[name]?.trim() ?? "" };
}

/** An entry is `*`, a domain with all that is under it, an address, or a range such as `10.0.0.0/8`. It may name a port. */
function covers(entry: string, url: URL): boolean {
  if (entry === "*") return true;
  const host = unbracketed(url.hostname);
  const [, network, bits] = /^(.+)\/(\d+)$/.exec(entry) ?? [];
  if (network) return isInRange(host, network, Number(bits));
  const [, name = entry, port] = isIP(entry) ? [] : (/^(.+):(\d+)$/.exec(entry) ?? []);
  if (port && port !== (url.port || (url.protocol === "https:" ? "443" : "80"))) return false;
  const domain = unbracketed(name).replace(/^\*?\./, "");
  return host === domain || (domain !== "" && !isIP(host) && host.endsWith(`.${domain}`));
}

function isInRange(host: string, network: string, bits: number): boolean {
  const version = isIP(host);
  if (version === 0 || version !== isIP(network) || bits > (version === 4 ? 32 : 128)) return false;
  const family = version === 4 ? "ipv4" : "ipv6";
  const range = new BlockList();
  range.addSubnet(network, bits, family);
  return range.check(host, family);
}

/** A URL holds an IPv6 address in brackets. */
export function unbracketed(hostname: string): string {
  return hostname.replace(/^\[|\]$/g, "");
}
