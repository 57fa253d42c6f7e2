import type { IncomingMessage } from "node:http";
import { text as readText } from "node:stream/consumers";
import type { Client } from "@opensearch-project/opensearch";
import type { Settings } from "../../config/MigrationConfig.ts";
import { UserError } from "../../support/errors.ts";
import { keepSecret } from "../../support/secrets.ts";
import { shortened } from "../../support/text.ts";
import type { Credentials } from "../aws/Credentials.ts";
import { ReplyError } from "../aws/faults.ts";
import type { Retrier, RetryOptions } from "../aws/retry.ts";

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

/** One OpenSearch cluster of the target, through the official client and the retry policy of all stores. */
export class Cluster {
  /** With no user or password in it. */
  readonly endpoint: string;
  readonly configKey: string;
  readonly isServerless: boolean;
  readonly readOnly: boolean;
  readonly #auth: NonNullable<ClusterOptions["auth"]>;
  #client?: Promise<Client>;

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
  request<T = any>(request: ClusterRequest): Promise<T> {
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
  async attempt<T = any>(request: ClusterRequest): Promise<T> {
    const { action, method, path, query, body, parse = JSON.parse } = request;
    if (request.writes && this.readOnly) throw new UserError(`${action} is a write, and this run may not write.`);
    const client = await (this.#client ??= this.#connect());
    const timeoutMs = Math.min(this.options.settings.requestTimeoutMs, request.quickly ? PROBE.timeoutMs : Infinity);
    // As a stream, because the client would round long numbers, and has no timeout once the headers are in.
    const reply = await client.transport.request(
      {
        method,
        path: `/${path.map(encodeURIComponent).join("/")}`,
        querystring: query,
        ...(typeof body === "string" ? { bulkBody: body } : body && { body: JSON.stringify(body) }),
      },
      { asStream: true, requestTimeout: timeoutMs },
    );
    const stream = reply.body as IncomingMessage;
    stream.setTimeout(timeoutMs, () => stream.destroy(new ReplyError("TimeoutError", "The reply stalled", 408)));
    const text = await readText(stream);
    if (stream.statusCode === 404 && request.orAbsent) return undefined as T;
    if (stream.statusCode! >= 300) throw errorOf(stream, text);
    try {
      return (method === "HEAD" ? true : parse(text)) as T;
    } catch {
      throw new UserError(`${this.endpoint} does not answer as OpenSearch does. Check ${this.configKey}.endpoint.`);
    }
  }

  async #connect(): Promise<Client> {
    const { Client } = await import("@opensearch-project/opensearch");
    const options = { node: this.endpoint, maxRetries: 0, resurrectStrategy: "none" as const };
    if (this.#auth === "none") return new Client(options);
    if (this.#auth !== "sigv4") {
      const token = Buffer.from(`${this.#auth.username}:${this.#auth.password}`).toString("base64");
      return new Client({ ...options, headers: { authorization: `Basic ${token}` } });
    }
    const { AwsSigv4Signer } = await import("@opensearch-project/opensearch/aws-v3");
    const signer = AwsSigv4Signer({
      region: this.options.region,
      service: this.isServerless ? "aoss" : "es",
      // `Credentials` knows when to renew, so the signer asks it for every request.
      getCredentials: async () => ({ ...(await this.credentials.get("target")), needsRefresh: () => true }),
    });
    return new Client({ ...options, ...signer });
  }
}

/** The cluster describes its errors under `error`. AWS's gateway in front of it has a header and a `message`. */
function errorOf({ statusCode, statusMessage, headers }: IncomingMessage, text: string): ReplyError {
  let body: any;
  try {
    body = JSON.parse(text);
  } catch {}
  const type = body?.error?.type ?? String(headers["x-amzn-errortype"] ?? "").split(":")[0];
  const reason = body?.error?.reason ?? body?.message ?? body?.Message ?? (text.trim() || statusMessage);
  return new ReplyError(type || `HTTP ${statusCode}`, shortened(String(reason), 1000), statusCode!);
}

/** The HTTP status behind an error of `request` or `attempt`. */
export function statusOf(error: unknown): number | undefined {
  return error instanceof ReplyError ? error.statusCode : error instanceof Error ? statusOf(error.cause) : undefined;
}
