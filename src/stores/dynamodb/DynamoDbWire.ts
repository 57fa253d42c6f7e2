import { crc32 } from "node:zlib";
import type { AwsCredentials } from "../../config/credentialProviders.ts";
import type { RetrySettings, Side } from "../../config/MigrationConfig.ts";
import type { Profile } from "../../config/profiles.ts";
import { UserError } from "../../support/errors.ts";
import type { Credentials } from "../aws/Credentials.ts";
import { exchange, openOrigin, type Origin, type WholeReply } from "../aws/http/exchange.ts";
import { gatewayError, ReplyError } from "../aws/faults.ts";
import type { Retrier, RetryOptions } from "../aws/retry.ts";
import { encodePath, sha256, sign } from "../aws/signature.ts";
import { SigningClock } from "../aws/SigningClock.ts";
import { cancellationError } from "./cancellation.ts";
import { awsEndpoint, type Service } from "./endpoint.ts";

const TARGETS = { dynamodb: "DynamoDB_20120810", streams: "DynamoDBStreams_20120810" };
const READS = /^(Scan|Query|GetItem|BatchGetItem|GetRecords|GetShardIterator|Describe\w+|List\w+)$/;

export interface WireOptions {
  readonly side: Side;
  readonly service: Service;
  readonly region: string;
  /** Undefined for AWS's own. */
  readonly endpoint: string | undefined;
  readonly profile?: Profile;
  readonly settings: RetrySettings;
  /** Refuse every operation that is not a read. */
  readonly readOnly: boolean;
  /** Scans and queries of a table are strongly consistent. */
  readonly consistent?: boolean;
}

export interface CallOptions extends Partial<
  Pick<RetryOptions, "onThrottle" | "onNoAnswer" | "settings" | "refusals" | "throwsHotRange">
> {
  /** For messages, such as `table orders`. */
  readonly resource: string;
}

/**
 * Signed requests in DynamoDB's JSON protocol, bytes in and bytes out. The SDK's client would parse and rebuild
 * every item, which costs most of a copy's CPU and loses `__proto__` attributes.
 */
export class DynamoDbWire {
  readonly options: WireOptions;
  readonly #credentials: Credentials.Interface;
  readonly #retrier: Retrier.Interface;
  readonly #clock = new SigningClock();
  #origin?: Promise<Origin>;
  #lastReply?: { date: string; at: number };

  constructor(options: WireOptions, credentials: Credentials.Interface, retrier: Retrier.Interface) {
    this.options = options;
    this.#credentials = credentials;
    this.#retrier = retrier;
  }

  /** Retries by the shared policy. `read` parses the reply; if it throws, the reply counts as damaged in transit. */
  async call<T>(operation: string, body: Buffer, options: CallOptions, read: (reply: Buffer) => T): Promise<T> {
    const { side, settings, readOnly } = this.options;
    const action = `${operation} of ${options.resource}`;
    if (readOnly && !READS.test(operation)) throw new UserError(`${action} is a write, and this run may not write.`);
    return this.#retrier.run({ side, action, settings, ...options }, async () => {
      const credentials = await this.#credentials.get(side);
      const origin = await (this.#origin ??= this.#connect());
      const reply = await this.#clock.send(date => this.#send(origin, { operation, body, date }, credentials));
      if (reply.headers.date) this.#lastReply = { date: reply.headers.date, at: Date.now() };
      const error = errorIn(reply);
      if (error) throw error;
      return read(reply.body);
    });
  }

  /** For any operation, with input and output in the API's own JSON: typed values, and binary as base64. */
  json<T = unknown>(operation: string, input: object, options: CallOptions): Promise<T> {
    return this.call(operation, Buffer.from(JSON.stringify(input)), options, reply => JSON.parse(reply.toString()));
  }

  /** The time by the service's clock, where its last reply showed that this machine's is off. */
  serverTime(): number {
    // The header is rounded down to the second.
    const offset = this.#lastReply ? Date.parse(this.#lastReply.date) + 500 - this.#lastReply.at : 0;
    return Date.now() + (Math.abs(offset) > 1500 ? offset : 0);
  }

  async #connect(): Promise<Origin> {
    const { endpoint, service, region, profile } = this.options;
    return openOrigin(endpoint ? new URL(endpoint) : await awsEndpoint(service, region, profile?.name), profile);
  }

  #send(
    origin: Origin,
    { operation, body, date }: { operation: string; body: Buffer; date: string },
    keys: AwsCredentials,
  ): Promise<WholeReply> {
    const { region, service, settings } = this.options;
    const { host, pathname: path } = origin.url;
    const unsigned = {
      "content-type": "application/x-amz-json-1.0",
      host,
      "x-amz-date": date,
      "x-amz-target": `${TARGETS[service]}.${operation}`,
    };
    const canonicalPath = path === "/" ? path : encodePath(path.replace(/\/+/g, "/"));
    const request = { method: "POST", path: canonicalPath, headers: unsigned, bodyHash: sha256(body) };
    const headers = sign(request, `${region}/dynamodb`, keys);
    return exchange(origin, { method: "POST", path, headers }, body, settings.requestTimeoutMs);
  }
}

function errorIn({ status: statusCode, headers, body: bytes }: WholeReply): Error | undefined {
  if (statusCode === 200) {
    const checksum = headers["x-amz-crc32"];
    const isIntact = checksum === undefined || Number(checksum) >>> 0 === crc32(bytes);
    return isIntact ? undefined : new Error("the reply does not match its checksum");
  }
  try {
    const { __type, message, Message, throttlingReasons, ThrottlingReasons, CancellationReasons } = JSON.parse(
      bytes.toString(),
    );
    const name = __type.replace(/.*#/, "");
    const error = cancellationError(CancellationReasons) ?? gatewayError(name, message ?? Message ?? name, statusCode);
    // The spelling depends on the error's name.
    const reasons = throttlingReasons ?? ThrottlingReasons;
    if (Array.isArray(reasons)) error.throttlingReasons = reasons.filter(one => typeof one?.reason === "string");
    return error;
  } catch {
    // Not DynamoDB's answer, so it says nothing about the items, unless a proxy found the request too large.
    const message = `HTTP ${statusCode}: ${bytes.toString("utf8", 0, 200).trim()}`;
    const isTelling = [401, 403, 407, 413, 429].includes(statusCode);
    return isTelling ? new ReplyError("Error", message, statusCode) : new Error(message);
  }
}
