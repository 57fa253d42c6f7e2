import { createHash } from "node:crypto";
import { STATUS_CODES, type OutgoingHttpHeaders } from "node:http";
import { stringify } from "node:querystring";
import aws4 from "aws4";
import type { Settings } from "../../config/MigrationConfig.ts";
import type { Profile } from "../../config/profiles.ts";
import { UserError } from "../../support/errors.ts";
import { keepSecret } from "../../support/secrets.ts";
import { shortened } from "../../support/text.ts";
import type { Credentials } from "../aws/Credentials.ts";
import { exchange, openOrigin, type Origin, type WholeReply } from "../aws/http/exchange.ts";
import { gatewayError, ReplyError } from "../aws/faults.ts";
import type { Retrier, RetryOptions } from "../aws/retry.ts";
import { SigningClock } from "../aws/SigningClock.ts";

const FIRST_BACKOFF_MS = 100;
/** A preflight should answer quickly, even from an endpoint that is down. */
const PROBE = { scheduleMs: [100, 200], timeoutMs: 10_000 };

export interface ClusterOptions {
  readonly endpoint: string;
  /** Where the config names it, for messages. */
  readonly configKey: string;
  readonly service?: "opensearch" | "opensearch-serverless";
  /** Default: the user and password in `endpoint`, else SigV4 with the target's credentials. */
  readonly auth?: "sigv4" | "none" | { readonly username: string; readonly password: string };
  readonly region: string;
  readonly profile?: Profile;
  readonly settings: Settings["os"];
  /** Refuses every request that is marked `writes`. */
  readonly readOnly: boolean;
}

export interface ClusterRequest {
  /** For messages, such as `Search of index orders`. */
  readonly action: string;
  readonly method: "GET" | "HEAD" | "PUT" | "POST" | "DELETE";
  /** Its parts, not yet encoded. */
  readonly path: readonly string[];
  readonly query?: Record<string, string>;
  /** An object is sent as JSON, and text as JSON lines. */
  readonly body?: object | string;
  readonly writes?: boolean;
  /** A 404 gives undefined instead of an error. */
  readonly orAbsent?: boolean;
  readonly quickly?: boolean;
  /** Replaces `JSON.parse` for the reply. */
  readonly parse?: (text: string) => unknown;
}

/** One OpenSearch cluster of the target, under the retry policy of all stores. */
export class Cluster {
  /** With no user or password in it. */
  readonly endpoint: string;
  readonly configKey: string;
  readonly isServerless: boolean;
  readonly readOnly: boolean;
  readonly #auth: NonNullable<ClusterOptions["auth"]>;
  readonly #clock = new SigningClock();
  #origin?: Promise<Origin>;

  constructor(
    private readonly options: ClusterOptions,
    private readonly credentials: Credentials.Interface,
    private readonly retrier: Retrier.Interface,
  ) {
    const url = new URL(options.endpoint);
    const [username, password] = [url.username, url.password].map(decodeURIComponent);
    keepSecret(password, url.password);
    this.#auth = options.auth ?? (username ? { username, password } : "sigv4");
    this.endpoint = url.origin + url.pathname.replace(/\/+$/, "");
    this.configKey = options.configKey;
    this.isServerless = options.service === "opensearch-serverless";
    this.readOnly = options.readOnly;
  }

  get isSigned(): boolean {
    return this.#auth === "sigv4";
  }

  /** The parsed reply; `true` for a HEAD. A failure is a `StoreError` whose code is OpenSearch's error type. */
  request<T = unknown>(request: ClusterRequest): Promise<T> {
    return this.retrier.run(this.retryOptions(request), () => this.attempt<T>(request));
  }

  /** `maxRetries` quick retries, then the waits of `retryScheduleMs`. */
  retryOptions({ action, quickly }: Pick<ClusterRequest, "action" | "quickly">): RetryOptions {
    const { maxRetries, retryScheduleMs } = this.options.settings;
    const first = Array.from({ length: maxRetries }, (_, n) => FIRST_BACKOFF_MS * 2 ** Math.min(n, 5));
    const scheduleMs = quickly ? PROBE.scheduleMs : [...first, ...retryScheduleMs];
    return { side: "target", action, settings: { maxRetries, initialBackoffMs: FIRST_BACKOFF_MS }, scheduleMs };
  }

  /** One try, for a caller that runs the `Retrier` itself. */
  async attempt<T = unknown>(request: ClusterRequest): Promise<T> {
    const { action, method, parse = JSON.parse } = request;
    if (request.writes && this.readOnly) throw new UserError(`${action} is a write, and this run may not write.`);
    let reply = await this.#send(request);
    // A reply to HEAD has no body, so only the matching GET tells throttling and expiry from a lacking permission.
    if (reply.status === 403 && method === "HEAD") reply = await this.#send({ ...request, method: "GET" });
    if (reply.status === 404 && request.orAbsent) return undefined as T;
    if (reply.status >= 300) throw errorOf(reply);
    try {
      return (method === "HEAD" ? true : parse(reply.body.toString())) as T;
    } catch {
      throw new UserError(`${this.endpoint} does not answer as OpenSearch does. Check ${this.configKey}.endpoint.`);
    }
  }

  async #send({ method, path: parts, query, body: content, quickly }: ClusterRequest): Promise<WholeReply> {
    const { region, profile, settings } = this.options;
    const origin = await (this.#origin ??= openOrigin(new URL(this.endpoint), profile));
    const search = stringify(query);
    const base = origin.url.pathname.replace(/\/$/, "");
    const path = `${base}/${parts.map(encodeURIComponent).join("/")}${search ? `?${search}` : ""}`;
    const headers: OutgoingHttpHeaders = { Host: origin.url.host, "User-Agent": "ddb-transfer" };
    let body: Buffer | undefined;
    if (content !== undefined) {
      const isLines = typeof content === "string";
      body = Buffer.from(isLines ? content : JSON.stringify(content));
      headers["Content-Type"] = isLines ? "application/x-ndjson" : "application/json";
      headers["Content-Length"] = body.length;
    }
    const timeoutMs = Math.min(settings.requestTimeoutMs, quickly ? PROBE.timeoutMs : Infinity);
    const send = (all?: OutgoingHttpHeaders) =>
      exchange(origin, { method, path, headers: all }, body, timeoutMs, "silence");

    if (this.#auth === "none") return send(headers);
    if (this.#auth !== "sigv4") {
      const token = Buffer.from(`${this.#auth.username}:${this.#auth.password}`).toString("base64");
      return send({ ...headers, Authorization: `Basic ${token}` });
    }
    const keys = await this.credentials.get("target");
    const service = this.isServerless ? "aoss" : "es";
    headers["X-Amz-Content-Sha256"] = createHash("sha256")
      .update(body ?? "")
      .digest("hex");
    return this.#clock.send(date => {
      const unsigned = { service, region, method, path, body, headers: { ...headers, "X-Amz-Date": date } };
      return send(aws4.sign(unsigned, keys).headers);
    });
  }
}

/** The cluster describes its errors under `error`. AWS's gateway in front of it has a header and a `message`, or text. */
function errorOf({ status, headers, body: bytes }: WholeReply): ReplyError {
  const text = bytes.toString().trim();
  let body: { error?: { type?: string; reason?: string }; message?: string; Message?: string } | undefined;
  try {
    body = JSON.parse(text);
  } catch {}
  const reason = body?.error?.reason ?? body?.message ?? body?.Message ?? (text || STATUS_CODES[status]);
  const message = shortened(String(reason), 1000);
  if (body?.error?.type) return new ReplyError(body.error.type, message, status);
  const [type] = String(headers["x-amzn-errortype"] ?? "").split(":");
  return gatewayError(type || `HTTP ${status}`, message, status);
}

/** The HTTP status behind an error of `request` or `attempt`. */
export function statusOf(error: unknown): number | undefined {
  if (error instanceof ReplyError) return error.statusCode;
  return error instanceof Error ? statusOf(error.cause) : undefined;
}
