import ExifReader from "exifreader";
import { imageSize } from "image-size";
import { messageOf } from "../../support/errors.ts";
import type { Attributes } from "../records.ts";

type ReadRange = (start: number, length: number) => Promise<Buffer>;

export interface ImageMetadata {
  /** The value of v6's `object@metadata`, with whatever could be read. */
  readonly metadata: Attributes;
  readonly problem?: string;
}

const HEAD_BYTES = 128 * 1024;
const JPEG_HEAD_BYTES = 2 * 1024 * 1024;
const MAX_BYTES = 64 * 1024 * 1024;

/** Longer tags are binary tables. They stay in the file, and would crowd the 400 KB item. */
const MAX_TAG_LENGTH = 8 * 1024;
const MAX_RAW_ITEMS = 20;

const WEBP_FLAGS_AT = 20;
const WEBP_HAS_EXIF = 0x08;

/** v6 stores the format names of the sharp library. */
const FORMAT_NAMES: Record<string, string> = { jpg: "jpeg", avif: "heif", heic: "heif", heix: "heif", mif1: "heif" };

type Size = ReturnType<typeof imageSize>;

function sizeOf(bytes: Buffer): Size | undefined {
  try {
    const size = imageSize(bytes);
    return size.width > 0 && size.height > 0 ? size : undefined;
  } catch {
    return undefined;
  }
}

async function headIsEnough(head: Buffer, size: number, read: ReadRange): Promise<boolean> {
  switch (sizeOf(head)?.type) {
    // A JPEG's tags come before its dimensions.
    case "jpg":
    case "gif":
    case "bmp":
      return true;
    case "webp":
      return head.toString("latin1", 12, 16) !== "VP8X" || !(head[WEBP_FLAGS_AT] & WEBP_HAS_EXIF);
    case "png": {
      // Some encoders put the tags after the pixels.
      if (!head.includes("IDAT")) return false;
      const tail = await read(size - HEAD_BYTES, HEAD_BYTES);
      return !tail.includes("eXIf") && !tail.includes("Raw profile type");
    }
    default:
      return false;
  }
}

async function readEnough(size: number, read: ReadRange): Promise<Buffer> {
  let bytes = size === 0 ? Buffer.alloc(0) : await read(0, Math.min(HEAD_BYTES, size));
  const isJpeg = bytes[0] === 0xff && bytes[1] === 0xd8;
  for (const limit of isJpeg ? [JPEG_HEAD_BYTES, MAX_BYTES] : [MAX_BYTES]) {
    if (bytes.length >= size || (await headIsEnough(bytes, size, read))) break;
    const more = await read(bytes.length, Math.min(limit, size) - bytes.length);
    bytes = Buffer.concat([bytes, more]);
  }
  return bytes;
}

interface Tag {
  readonly description?: unknown;
  readonly value?: { length?: number };
}

function describeTag(tag: Tag | Tag[] | undefined): unknown {
  // A repeated tag, such as IPTC's Keywords, is a list of tags.
  if (Array.isArray(tag)) return tag.map(describeTag);
  return tag?.description || ((tag?.value?.length ?? 0) > MAX_RAW_ITEMS ? undefined : tag?.value);
}

function describeTags(tags: object | undefined): Attributes | undefined {
  const entries = Object.entries(tags ?? {}).flatMap(([name, tag]) => {
    // Through JSON, since a tag can hold NaN or Infinity, which DynamoDB refuses.
    const json = JSON.stringify(describeTag(tag));
    return json === undefined || json.length > MAX_TAG_LENGTH ? [] : [[name, JSON.parse(json)]];
  });
  return entries.length > 0 ? Object.fromEntries(entries) : undefined;
}

const TAGGED_FORMATS = new Set(["jpeg", "png", "webp", "tiff", "heif", "jxl"]);

/** Reads an image's size, EXIF and IPTC from as little of it as its format allows. Rejects only when `read` does. */
export async function readImageMetadata(fileSize: number, read: ReadRange): Promise<ImageMetadata> {
  const bytes = await readEnough(fileSize, read);
  const size = sizeOf(bytes);
  if (!size?.type) {
    const problem =
      fileSize > MAX_BYTES
        ? `its first ${MAX_BYTES / 1024 / 1024} MiB give no size`
        : "it is damaged, or not in a known image format";
    return { metadata: {}, problem };
  }

  const format = FORMAT_NAMES[size.type] ?? size.type;
  const image = {
    "number@width": size.width,
    "number@height": size.height,
    "text@format": format,
    "number@orientation": size.orientation ?? 1,
  };
  const metadata: Attributes = { "object@image": image };
  if (!TAGGED_FORMATS.has(format)) return { metadata };
  try {
    const tags = await ExifReader.load(bytes, { expanded: true, async: true, includeTags: { exif: true, iptc: true } });
    const orientation = tags.exif?.Orientation?.value;
    if (typeof orientation === "number" && orientation >= 1 && orientation <= 8)
      image["number@orientation"] = orientation;
    const [exif, iptc] = [describeTags(tags.exif), describeTags(tags.iptc)];
    if (exif) metadata["searchable-json@exif"] = exif;
    if (iptc) metadata["searchable-json@iptc"] = iptc;
  } catch (error) {
    if ((error as Error).name !== "MetadataMissingError") {
      return { metadata, problem: `its tags cannot be read (${messageOf(error)})` };
    }
  }
  return { metadata };
}
