import { pipeline } from "node:stream/promises";
import { serve, Traffic } from "./http.js";
import { unchunk, VirtualBody } from "./s3Bodies.js";
import { operations, Refusal, s3Error, storedObject } from "./s3Operations.js";

export { s3Error };

const IS_READ = /^(Get|Head|List)/;

/** An in-memory, path-style S3 with these empty buckets. It checks no signature. */
export async function startS3(bucketNames, { pageSize = 1000 } = {}) {
  const buckets = new Map(bucketNames.map(name => [name, new Map()]));
  const uploads = new Map();
  const traffic = new Traffic();

  function apply(call) {
    const objects = buckets.get(call.bucket);
    if (!objects) return s3Error(404, "NoSuchBucket");
    if (!operations[call.operation]) return s3Error(501, "NotImplemented");
    try {
      return operations[call.operation](call, { buckets, objects, uploads, pageSize: s3.pageSize });
    } catch (error) {
      if (error instanceof Refusal) return error.reply;
      throw error;
    }
  }

  const server = await serve(async (request, body, response) => {
    const call = parse(request, body);
    const reply = await traffic.answer({ ...call, forward: async () => apply(call) });
    if (!(reply.body instanceof VirtualBody)) return reply;
    // The reader may hang up long before the end.
    await pipeline(reply.body.chunks(), response.writeHead(reply.status, reply.headers)).catch(() => {});
  });

  const s3 = {
    ...server,
    pageSize,
    uploads,
    bucket: name => buckets.get(name),
    createBucket: name => void buckets.set(name, new Map()),
    put(bucket, key, body, attributes) {
      buckets.get(bucket).set(key, storedObject(body instanceof VirtualBody ? body : Buffer.from(body), attributes));
    },
    get: (bucket, key) => buckets.get(bucket).get(key),
    keys: bucket => [...buckets.get(bucket).keys()].toSorted(),
    contents: bucket =>
      new Map([...buckets.get(bucket)].map(([key, { body, headers, tags }]) => [key, { body, headers, tags }])),
    intercept: (names, handler, options) => traffic.intercept(names, handler, options),
    calls: operation => traffic.count(name => !operation || name === operation),
    writeCalls: () => traffic.count(name => !IS_READ.test(name)),
  };
  return s3;
}

/** By hand, because `URL` would resolve the `..` in a key. */
function splitPath(path) {
  const [, bucket, key] = /^\/?([^/?]*)\/?([^?]*)/.exec(path);
  return { bucket, key: decodeURIComponent(key.replaceAll("+", " ")) };
}

function parse(request, body) {
  const headers = { ...request.headers };
  const encodings = headers["content-encoding"]?.split(/,\s*/) ?? [];
  if (encodings.includes("aws-chunked")) {
    body = unchunk(body);
    headers["content-encoding"] = encodings.filter(name => name !== "aws-chunked").join(",");
    if (!headers["content-encoding"]) delete headers["content-encoding"];
  }
  const call = {
    ...splitPath(request.url),
    method: request.method,
    query: new URLSearchParams(request.url.split("?")[1]),
    source: headers["x-amz-copy-source"] && splitPath(headers["x-amz-copy-source"]),
    accessKeyId: /Credential=([^/]+)/.exec(headers.authorization)?.[1],
    headers,
    body,
    request,
  };
  return { ...call, operation: operationOf(call) };
}

function operationOf({ method, key, query, source }) {
  if (!key) return { HEAD: "HeadBucket", GET: "ListObjectsV2" }[method] ?? "Unknown";
  if (query.has("tagging")) return method === "GET" ? "GetObjectTagging" : "Unknown";
  if (query.has("uploads")) return "CreateMultipartUpload";
  const names = query.has("uploadId")
    ? { PUT: source ? "UploadPartCopy" : "UploadPart", POST: "CompleteMultipartUpload", DELETE: "AbortMultipartUpload" }
    : { PUT: source ? "CopyObject" : "PutObject", GET: "GetObject", HEAD: "HeadObject", DELETE: "DeleteObject" };
  return names[method] ?? "Unknown";
}
