import type { AwsCredentials } from "../../config/credentialProviders.ts";
import { StoreError } from "../../support/errors.ts";
import { authorizationOf, encodeComponent } from "../aws/signature.ts";
import { headerBytes, isAscii, isSafeToSign } from "./headerText.ts";
import type { Next, SdkRequest } from "./middleware.ts";

const AUTHORIZATION = /^AWS4-HMAC-SHA256 Credential=([^/]+)\/\d{8}\/(\S+\/s3)\/aws4_request, SignedHeaders=(\S+),/;

/**
 * Middleware for signed requests that have a header outside ASCII. The SDK signs such a value as UTF-8 with its Unicode
 * spaces folded, and Node would then send it as Latin-1.
 */
export function sendExactHeaders(credentials: () => Promise<AwsCredentials>) {
  return <Args extends { request: unknown }, Result>(next: Next<Args, Result>) =>
    async (args: Args): Promise<Result> => {
      const request = args.request as SdkRequest;
      const names = Object.keys(request.headers).filter(name => !isAscii(request.headers[name]));
      if (names.length === 0) return next(args);
      const exact = Object.assign(request.clone(), { headers: exactHeaders(request, await credentials()) });
      return next({ ...args, request: exact }).catch(cause => {
        if (cause.name !== "SignatureDoesNotMatch") throw cause;
        const message = `The server refuses the signature of a file with bytes outside ASCII in ${names.join(", ")}.`;
        throw new StoreError("rejected", cause.name, message, { cause });
      });
    };
}

function exactHeaders(request: SdkRequest, credentials: AwsCredentials): Record<string, unknown> {
  const entries = Object.entries(request.headers).map(([name, text]) => [name.toLowerCase(), String(text)]);
  const texts: Record<string, string> = Object.fromEntries(entries);
  const bytes: Record<string, string> = Object.fromEntries(entries.map(([name, text]) => [name, headerBytes(text)]));
  const signed = AUTHORIZATION.exec(texts.authorization);
  if (signed) {
    const [, accessKeyId, scope, list] = signed;
    if (accessKeyId !== credentials.accessKeyId) throw new Error("the credentials changed while it was signed");
    // S3 insists only on its own headers being signed.
    const names = list.split(";").filter(name => name.startsWith("x-amz-") || isSafeToSign(texts[name]));
    const { method, path } = request;
    const query = Object.keys(request.query)
      .sort()
      .map(name => `${encodeComponent(name)}=${encodeComponent(request.query[name])}`)
      .join("&");
    const headers = Object.fromEntries(names.map(name => [name, bytes[name]]));
    const bodyHash = bytes["x-amz-content-sha256"];
    bytes.authorization = authorizationOf({ method, path, query, headers, bodyHash }, scope, credentials);
  }
  const disposition = bytes["content-disposition"];
  return isAscii(disposition ?? "") ? bytes : { ...bytes, "content-disposition": keptAsItIs(disposition) };
}

/**
 * When it knows a body's length, Node makes a Buffer of this one header, through `valueOf`, and reads that as UTF-8.
 * This value comes out as `bytes` whether Node does so or not.
 */
function keptAsItIs(bytes: string): object {
  return { valueOf: () => Buffer.from(bytes).toString("latin1"), [Symbol.toPrimitive]: () => bytes };
}
