import { randomUUID } from "node:crypto";
import { joinBodies, md5 } from "./s3Bodies.js";

const MAX_SINGLE_REQUEST = 5 * 1024 ** 3;
const MIN_PART = 5 * 1024 ** 2;
const STORED_HEADER = /^(content-(type|encoding|disposition|language)|cache-control|expires|x-amz-meta-.*)$/;
const REDIRECT = "x-amz-website-redirect-location";

const escape = text => String(text).replace(/[&<>"\r\n]/g, character => `&#${character.charCodeAt(0)};`);
const elements = fields =>
  Object.entries(fields)
    .filter(([, value]) => value !== undefined)
    .map(([name, value]) => `<${name}>${escape(value)}</${name}>`)
    .join("");
const xml = (root, content, status = 200) => ({
  status,
  headers: { "content-type": "application/xml" },
  body: `<?xml version="1.0" encoding="UTF-8"?><${root}>${content}</${root}>`,
});

export const s3Error = (status, code, message = code) =>
  xml("Error", elements({ Code: code, Message: message }), status);

/** Thrown inside an operation to answer with an S3 error. */
export class Refusal {
  constructor(status, code) {
    this.reply = s3Error(status, code);
  }
}

function refuse(status, code) {
  throw new Refusal(status, code);
}

export function storedObject(body, { headers = {}, tags = {}, etag = `"${md5(body)}"`, ...rest } = {}) {
  return { body, headers, tags, etag, modified: new Date(), ...rest };
}

function attributesOf({ headers }) {
  const kept = Object.entries(headers).filter(([name]) => STORED_HEADER.test(name) || name === REDIRECT);
  return { headers: Object.fromEntries(kept), tags: Object.fromEntries(new URLSearchParams(headers["x-amz-tagging"])) };
}

function readable(object, ifMatch) {
  if (!object) refuse(404, "NoSuchKey");
  if (ifMatch && ifMatch !== object.etag) refuse(412, "PreconditionFailed");
  return object;
}

function rangeOf(header, length) {
  const [, first, last] = /^bytes=(\d*)-(\d*)$/.exec(header);
  const from = first ? Number(first) : Math.max(0, length - Number(last));
  if (from >= length) refuse(416, "InvalidRange");
  return [from, first && last ? Math.min(Number(last) + 1, length) : length];
}

function copySource({ source, headers }, { buckets }) {
  const objects = buckets.get(source.bucket) ?? refuse(404, "NoSuchBucket");
  const object = readable(objects.get(source.key), headers["x-amz-copy-source-if-match"]);
  return object.archived ? refuse(403, "InvalidObjectState") : object;
}

function store({ key, headers }, { objects }, object) {
  if (Buffer.byteLength(key) > 1024) refuse(400, "KeyTooLongError");
  if (headers["if-none-match"] === "*" && objects.has(key)) refuse(412, "PreconditionFailed");
  if (headers["if-match"]) readable(objects.get(key), headers["if-match"]);
  objects.set(key, object);
  return object.etag;
}

const uploadOf = ({ query }, { uploads }) => uploads.get(query.get("uploadId")) ?? refuse(404, "NoSuchUpload");

function storePart(call, state, body) {
  const number = Number(call.query.get("partNumber"));
  if (!(number >= 1 && number <= 10_000)) refuse(400, "InvalidArgument");
  if (body.length > MAX_SINGLE_REQUEST) refuse(400, "EntityTooLarge");
  const part = storedObject(body);
  uploadOf(call, state).parts.set(number, part);
  return part.etag;
}

function read({ key, headers, method }, { objects }) {
  const object = readable(objects.get(key), headers["if-match"]);
  if (object.archived && method === "GET") refuse(403, "InvalidObjectState");
  const { length } = object.body;
  const [from, to] = headers.range ? rangeOf(headers.range, length) : [0, length];
  const tagCount = Object.keys(object.tags).length;
  return {
    status: headers.range ? 206 : 200,
    headers: {
      ...object.headers,
      etag: object.etag,
      "last-modified": object.modified.toUTCString(),
      "content-length": to - from,
      ...(headers.range && { "content-range": `bytes ${from}-${to - 1}/${length}` }),
      ...(tagCount > 0 && { "x-amz-tagging-count": tagCount }),
      ...(object.archived && { "x-amz-storage-class": "GLACIER" }),
    },
    body: method === "GET" ? object.body.subarray(from, to) : "",
  };
}

/** Each takes the parsed call and `{ buckets, objects, uploads, pageSize }`, and returns the reply. */
export const operations = {
  HeadBucket: () => ({ status: 200 }),
  HeadObject: read,
  GetObject: read,

  GetObjectTagging({ key }, { objects }) {
    const tags = Object.entries(readable(objects.get(key)).tags);
    return xml(
      "Tagging",
      `<TagSet>${tags.map(([Key, Value]) => `<Tag>${elements({ Key, Value })}</Tag>`).join("")}</TagSet>`,
    );
  },

  PutObject: (call, state) => ({ headers: { etag: store(call, state, storedObject(call.body, attributesOf(call))) } }),

  CopyObject(call, state) {
    const source = copySource(call, state);
    if (source.body.length > MAX_SINGLE_REQUEST) refuse(400, "InvalidRequest");
    const given = attributesOf(call);
    const replaces = what => call.headers[`x-amz-${what}-directive`] === "REPLACE";
    const { [REDIRECT]: _notCopied, ...copied } = source.headers;
    if (given.headers[REDIRECT]) copied[REDIRECT] = given.headers[REDIRECT];
    const copy = storedObject(source.body, {
      headers: replaces("metadata") ? given.headers : copied,
      tags: replaces("tagging") ? given.tags : source.tags,
    });
    return xml("CopyObjectResult", elements({ ETag: store(call, state, copy) }));
  },

  DeleteObject({ key }, { objects }) {
    objects.delete(key);
    return { status: 204 };
  },

  CreateMultipartUpload(call, { uploads }) {
    const UploadId = randomUUID();
    uploads.set(UploadId, { key: call.key, ...attributesOf(call), parts: new Map() });
    return xml("InitiateMultipartUploadResult", elements({ UploadId }));
  },

  UploadPart: (call, state) => ({ headers: { etag: storePart(call, state, call.body) } }),

  UploadPartCopy(call, state) {
    const { body } = copySource(call, state);
    const range = call.headers["x-amz-copy-source-range"];
    if (range && Number(range.split("-")[1]) >= body.length) refuse(400, "InvalidArgument");
    const part = range ? body.subarray(...rangeOf(range, body.length)) : body;
    return xml("CopyPartResult", elements({ ETag: storePart(call, state, part) }));
  },

  CompleteMultipartUpload(call, state) {
    const { headers, tags, parts } = uploadOf(call, state);
    let previous = 0;
    const listed = [...call.body.toString().matchAll(/<Part>(.*?)<\/Part>/gs)].map(([, entry]) => {
      const number = Number(/<PartNumber>(\d+)/.exec(entry)[1]);
      if (number <= previous) refuse(400, "InvalidPartOrder");
      previous = number;
      const part = parts.get(number);
      return part && entry.includes(part.etag.slice(1, -1)) ? part : refuse(400, "InvalidPart");
    });
    if (listed.length === 0) refuse(400, "MalformedXML");
    if (listed.slice(0, -1).some(part => part.body.length < MIN_PART)) refuse(400, "EntityTooSmall");
    const digests = Buffer.from(listed.map(part => part.etag.slice(1, -1)).join(""), "hex");
    const etag = `"${md5(digests)}-${listed.length}"`;
    store(call, state, storedObject(joinBodies(listed.map(part => part.body)), { headers, tags, etag }));
    state.uploads.delete(call.query.get("uploadId"));
    return xml("CompleteMultipartUploadResult", elements({ ETag: etag }));
  },

  AbortMultipartUpload(call, state) {
    uploadOf(call, state);
    state.uploads.delete(call.query.get("uploadId"));
    return { status: 204 };
  },

  ListObjectsV2({ query }, { objects, pageSize }) {
    const [prefix, delimiter, token] = ["prefix", "delimiter", "continuation-token"].map(name => query.get(name) ?? "");
    const EncodingType = query.get("encoding-type") ?? undefined;
    // S3 encodes like a form: a space becomes a plus.
    const encode = key => (EncodingType ? encodeURIComponent(key).replaceAll("%20", "+").replaceAll("%2F", "/") : key);
    const folderOf = key => {
      const at = delimiter ? key.indexOf(delimiter, prefix.length) : -1;
      return at < 0 ? undefined : key.slice(0, at + delimiter.length);
    };
    const after = token ? Buffer.from(token, "hex") : Buffer.from(query.get("start-after") ?? "");
    const names = [
      ...new Set([...objects.keys()].filter(key => key.startsWith(prefix)).map(key => folderOf(key) ?? key)),
    ]
      .map(name => Buffer.from(name))
      .filter(name => name.compare(after) > 0)
      .toSorted(Buffer.compare);
    const page = names.slice(0, Math.min(pageSize, Number(query.get("max-keys") ?? 1000)));
    const entries = page.map(String).map(name => {
      if (folderOf(name)) return `<CommonPrefixes>${elements({ Prefix: encode(name) })}</CommonPrefixes>`;
      const { body, etag, modified } = objects.get(name);
      return `<Contents>${elements({ Key: encode(name), Size: body.length, ETag: etag, LastModified: modified.toISOString() })}</Contents>`;
    });
    const IsTruncated = page.length < names.length;
    const NextContinuationToken = IsTruncated ? page.at(-1).toString("hex") : undefined;
    return xml(
      "ListBucketResult",
      elements({ IsTruncated, NextContinuationToken, EncodingType, KeyCount: page.length }) + entries.join(""),
    );
  },
};
