import type { Readable } from "node:stream";
import type * as Sdk from "@aws-sdk/client-s3";
import type { RetrySettings, Side } from "../../config/MigrationConfig.ts";
import type { Profile } from "../../config/profiles.ts";
import { StoreError } from "../../support/errors.ts";
import type { Credentials } from "../aws/Credentials.ts";
import { ReplyError } from "../aws/faults.ts";
import { createSdkHandler } from "../aws/network.ts";
import type { Retrier } from "../aws/retry.ts";
import { ruleParameters, withRuleAdvice, type BucketRules } from "./bucketRules.ts";
import { sendExactHeaders } from "./exactHeaders.ts";
import type { Next, SdkRequest } from "./middleware.ts";
import { archivedObject, checkKey, withKey } from "./objectErrors.ts";
import { noteFailedRequest } from "./objectFault.ts";
import { S3Shortcut } from "./S3Shortcut.ts";

type Read = "HeadBucket" | "HeadObject" | "GetObject" | "GetObjectTagging" | "ListObjectsV2";
type Write =
  | "PutObject"
  | "CopyObject"
  | "DeleteObject"
  | "CreateMultipartUpload"
  | "UploadPart"
  | "UploadPartCopy"
  | "CompleteMultipartUpload"
  | "AbortMultipartUpload";
type Operation = Read | Write;
type CommandOf<O extends Operation> = InstanceType<(typeof Sdk)[`${O}Command`]>;
type Input<O extends Operation> = CommandOf<O>["input"] & { ExpiresString?: string };
type Output<O extends Operation> = Awaited<ReturnType<ReturnType<CommandOf<O>["resolveMiddleware"]>>>["output"];

export interface ConnectionOptions {
  readonly side: Side;
  readonly region: string;
  /** Undefined for AWS's own. */
  readonly endpoint: string | undefined;
  readonly profile?: Profile;
  readonly settings: RetrySettings;
  readonly rules?: BucketRules;
  /** Writes are dropped here, so that nothing built on this connection can write in a dry run. */
  readonly readOnly: boolean;
}

export interface SendOptions {
  /** The server may work for minutes before it answers. */
  readonly slow?: boolean;
  readonly maxRetries?: number;
}

const SLOW_TIMEOUT_FACTOR = 15;
const IS_READ = /^(Head|Get|List)/;
const COMPLETES_OBJECT = /^(Put|Copy|Complete)/;

/**
 * What every true result holds. The SDK takes an empty 200 or a proxy's page for a result with no members, and sees an
 * error inside a 200 only if `</Error>` is the body's very end.
 */
const PROOFS: { [O in Operation]?: (output: Output<O>) => unknown } = {
  // An access point that transforms objects may give no ETag.
  HeadObject: output => output.ETag ?? output.$metadata.requestId,
  GetObject: output => output.ETag ?? output.$metadata.requestId,
  GetObjectTagging: output => output.TagSet,
  ListObjectsV2: output => output.IsTruncated === false || output.NextContinuationToken,
  PutObject: output => output.ETag,
  CopyObject: output => output.CopyObjectResult?.ETag,
  // With no id, the request that aborts the upload is one that deletes the object.
  CreateMultipartUpload: output => output.UploadId,
  UploadPart: output => output.ETag,
  UploadPartCopy: output => output.CopyPartResult?.ETag,
  CompleteMultipartUpload: output => output.ETag,
};

/** One side's requests to S3, under the common retry policy. The SDK loads with the first of them. */
export class S3Connection {
  readonly #clients = new Map<string, Sdk.S3Client>();
  readonly #shortcut: S3Shortcut;
  /** By bucket. These show that a later failure is one object's. */
  readonly #lastKeyRead = new Map<string, string>();
  readonly #writtenTo = new Set<string>();
  #sdk?: Promise<typeof Sdk>;

  constructor(
    readonly options: ConnectionOptions,
    private readonly credentials: Credentials.Interface,
    private readonly retrier: Retrier.Interface,
  ) {
    this.#shortcut = new S3Shortcut(
      () => credentials.get(options.side),
      options.settings.requestTimeoutMs,
      options.profile,
    );
  }

  lastKeyRead(bucket: string): string | undefined {
    return this.#lastKeyRead.get(bucket);
  }

  hasWrittenTo(bucket: string): boolean {
    return this.#writtenTo.has(bucket);
  }

  send<O extends Operation>(operation: O, input: Input<O>, options?: SendOptions): Promise<Output<O>> {
    return this.retrying(operation, input, () => this.sendOnce(operation, input, options), options);
  }

  /** For work that is more than one `sendOnce`, such as reading a body. Fails with a `StoreError`. */
  async retrying<T>(
    operation: Operation,
    { Bucket, Key }: { Bucket?: string; Key?: string },
    attempt: () => Promise<T>,
    { maxRetries = this.options.settings.maxRetries }: SendOptions = {},
  ): Promise<T> {
    const { side, settings, rules = {} } = this.options;
    if (operation !== "HeadBucket" && operation !== "ListObjectsV2") checkKey(Key);
    const action = `${operation} in bucket ${Bucket}`;
    try {
      return await this.retrier.run(
        { side, action, settings: { initialBackoffMs: settings.initialBackoffMs, maxRetries } },
        attempt,
      );
    } catch (error) {
      if (Key !== undefined) noteFailedRequest(error, { connection: this, operation, bucket: Bucket!, key: Key });
      throw withKey(withRuleAdvice(error, side, rules, operation), Key);
    }
  }

  async sendOnce<O extends Operation>(operation: O, given: Input<O>, options?: SendOptions): Promise<Output<O>> {
    if (this.options.readOnly && !IS_READ.test(operation)) return { $metadata: {} } as Output<O>;
    const { rules = {} } = this.options;
    // This runs twice for each file, and V8 is slow to add to a spread.
    const input: { Bucket?: string; Key?: string } = Object.assign({}, given, ruleParameters(rules, operation));
    const bySdk = (): Promise<object> => this.#sendBySdk(operation, input, options);
    try {
      const output = await (options?.slow ? bySdk() : this.#shortcut.send(operation, input, bySdk));
      if (operation === "GetObject") this.#lastKeyRead.set(input.Bucket!, input.Key!);
      if (COMPLETES_OBJECT.test(operation)) this.#writtenTo.add(input.Bucket!);
      return output as Output<O>;
    } catch (error) {
      throw await this.#clarify(error as Sdk.S3ServiceException, operation, input);
    }
  }

  async #sendBySdk(operation: Operation, input: { Bucket?: string }, options?: SendOptions): Promise<object> {
    const sdk = await (this.#sdk ??= import("@aws-sdk/client-s3"));
    // Typed as the one operation whose output has a body.
    const command = new (sdk[`${operation}Command`] as new (input: object) => unknown)(input) as Sdk.GetObjectCommand;
    const timeoutMs = this.options.settings.requestTimeoutMs * (options?.slow ? SLOW_TIMEOUT_FACTOR : 1);
    const output = await this.#client(sdk, input.Bucket, timeoutMs).send(command);
    if (PROOFS[operation] && !PROOFS[operation](output as never)) {
      (output.Body as Readable | undefined)?.destroy();
      throw new ReplyError("Unknown", "HTTP 200 with no result", 200);
    }
    return output;
  }

  /** Mends the errors whose status alone would be classified wrongly. */
  async #clarify(
    error: Sdk.S3ServiceException & Partial<ReplyError>,
    operation: Operation,
    input: { Bucket?: string; Key?: string },
  ): Promise<unknown> {
    const { Bucket, Key } = input;
    const status = error.$metadata?.httpStatusCode ?? error.statusCode;
    if (error.name === "InvalidObjectState" || error.name === "ObjectNotInActiveTierError") return archivedObject();
    if (error.name === "ConditionalRequestConflict" || error.name === "OperationAborted") {
      return new StoreError("transient", error.name, error.message, { cause: error });
    }
    if (operation === "HeadBucket" && status === 404) {
      return new StoreError("missing", "NoSuchBucket", "The bucket does not exist.", { cause: error });
    }
    // This is how S3 throttles, and a HEAD reply has no body to say so.
    if (operation === "HeadObject" && status === 503) return new ReplyError("SlowDown", "HTTP 503", status);
    if (!operation.startsWith("Head") || (status !== 400 && status !== 403)) return error;
    // A HEAD reply has no body, so only the matching GET tells expired credentials from a lacking permission.
    try {
      if (operation === "HeadBucket") await this.sendOnce("ListObjectsV2", { Bucket, MaxKeys: 1 });
      else await (await this.sendOnce("GetObject", { Bucket, Key, Range: "bytes=0-0" })).Body?.transformToByteArray();
      return new StoreError("transient", error.name, `HTTP ${status}, though the same read as a GET works`);
    } catch (explained) {
      return explained;
    }
  }

  /**
   * A client must serve one bucket only. With `cacheMiddleware` its requests share the context that holds their
   * endpoint, so one would be sent to the bucket of another that began at the same time.
   */
  #client(sdk: typeof Sdk, bucket: string | undefined, timeoutMs: number): Sdk.S3Client {
    const id = `${timeoutMs} ${bucket}`;
    if (!this.#clients.has(id)) {
      const { side, region, endpoint, profile, settings } = this.options;
      const credentials = async () => ({ ...(await this.credentials.get(side)) });
      // `socketTimeout` limits silence, also in the middle of a body, and never a long transfer.
      const timeouts = { connectionTimeout: settings.requestTimeoutMs, socketTimeout: timeoutMs };
      const client = new sdk.S3Client({
        region,
        endpoint,
        profile: profile?.name,
        ignoreConfiguredEndpointUrls: profile !== undefined,
        forcePathStyle: endpoint !== undefined,
        followRegionRedirects: true,
        // `memoized` keeps the SDK from caching credentials that we have found expired.
        credentials: Object.assign(credentials, { memoized: true }),
        maxAttempts: 1,
        // Uploads carry a Content-MD5, which every S3-compatible server understands.
        requestChecksumCalculation: "WHEN_REQUIRED",
        responseChecksumValidation: "WHEN_REQUIRED",
        expectContinueHeader: false,
        cacheMiddleware: true,
        requestHandler: createSdkHandler(timeouts, profile),
      });
      client.middlewareStack.add(sendExpiresAsText, { step: "build" });
      client.middlewareStack.add(teach(this.#shortcut), { step: "deserialize", priority: "high" });
      client.middlewareStack.add(sendExactHeaders(credentials), { step: "deserialize", priority: "high" });
      this.#clients.set(id, client);
    }
    return this.#clients.get(id)!;
  }
}

function teach(shortcut: S3Shortcut) {
  return <Args extends { input: object; request: unknown }, Result extends { response: unknown }>(
    next: Next<Args, Result>,
  ) =>
    async (args: Args): Promise<Result> => {
      const result = await next(args);
      const { statusCode } = result.response as { statusCode: number };
      if (statusCode < 300) shortcut.learn(args.input, args.request as SdkRequest);
      return result;
    };
}

/** The SDK takes `Expires` only as a date, and objects also hold values such as `0`. */
function sendExpiresAsText<Args extends { input: object; request: unknown }, Result>(next: Next<Args, Result>) {
  return (args: Args): Promise<Result> => {
    const { ExpiresString } = args.input as { ExpiresString?: string };
    if (ExpiresString !== undefined) (args.request as SdkRequest).headers.expires = ExpiresString;
    return next(args);
  };
}
