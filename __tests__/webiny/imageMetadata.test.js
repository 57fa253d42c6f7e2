import { describe, expect, it } from "vitest";
import { readImageMetadata } from "../../src/webiny/files/imageMetadata.ts";
import { png, pngChunk } from "../../src/webiny/sample/images.ts";
import { EXIF, jpeg } from "./images.js";

async function read(file) {
  let bytesRead = 0;
  const result = await readImageMetadata(file.length, async (start, length) => {
    const bytes = file.subarray(start, start + length);
    bytesRead += bytes.length;
    return bytes;
  });
  return { ...result, bytesRead };
}

const image = (width, height, format, orientation) => ({
  "number@width": width,
  "number@height": height,
  "text@format": format,
  "number@orientation": orientation,
});

const TAGGED_JPEG = {
  "object@image": image(640, 480, "jpeg", 6),
  "searchable-json@exif": { Make: "Abc", Orientation: "right-top" },
  "searchable-json@iptc": { Headline: "Harbour", Keywords: ["sea", "boats"] },
};

describe("image metadata", () => {
  const filler = pngChunk("IDAT", Buffer.alloc(1e6));

  it("comes from the head of a large JPEG", async () => {
    expect(await read(jpeg({ pixels: 5e6 }))).toEqual({ metadata: TAGGED_JPEG, bytesRead: 128 * 1024 });
  });

  it("comes from further in when the head is all comments", async () => {
    expect(await read(jpeg({ comments: 5, pixels: 5e6 }))).toEqual({ metadata: TAGGED_JPEG, bytesRead: 2 ** 21 });
  });

  it("comes from the two ends of a large PNG", async () => {
    const metadata = { "object@image": image(30, 20, "png", 1) };
    expect(await read(png(30, 20, [filler]))).toEqual({ metadata, bytesRead: 256 * 1024 });
  });

  it("includes tags that follow a PNG's pixels", async () => {
    const { metadata } = await read(png(30, 20, [filler, pngChunk("eXIf", EXIF)]));
    expect(metadata).toMatchObject({
      "object@image": image(30, 20, "png", 6),
      "searchable-json@exif": { Make: "Abc" },
    });
  });

  it("includes the tags at the end of a WebP", async () => {
    const chunk = (type, data) => {
      const head = Buffer.alloc(8, type);
      head.writeUInt32LE(data.length, 4);
      return Buffer.concat([head, data]);
    };
    const header = chunk("VP8X", Buffer.from([8, 0, 0, 0, 29, 0, 0, 19, 0, 0]));
    const parts = [Buffer.from("WEBP"), header, chunk("VP8 ", Buffer.alloc(3e5)), chunk("EXIF", EXIF)];
    const { metadata } = await read(chunk("RIFF", Buffer.concat(parts)));
    expect(metadata).toMatchObject({
      "object@image": image(30, 20, "webp", 6),
      "searchable-json@exif": { Make: "Abc" },
    });
  });

  it("keeps the dimensions when the tags are damaged", async () => {
    const { metadata } = await read(png(30, 20, [pngChunk("eXIf", Buffer.from("not a TIFF block"))]));
    expect(metadata).toEqual({ "object@image": image(30, 20, "png", 1) });
  });

  it.each([[Buffer.alloc(0)], [Buffer.from("<html>")], [jpeg().subarray(0, 30)]])("reports a non-image", async file => {
    expect(await read(file)).toMatchObject({ metadata: {}, problem: expect.stringContaining("damaged") });
  });
});
