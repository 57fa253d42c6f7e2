import type { SignedRequest } from "./S3Shortcut.ts";

/** The SDK's `HttpRequest`, which its middleware types leave as `unknown`. */
export interface SdkRequest extends SignedRequest {
  readonly method: string;
  readonly query: Record<string, string>;
  clone(): SdkRequest;
}

/** The rest of the SDK's middleware stack. */
export type Next<Args, Result> = (args: Args) => Promise<Result>;
