import { crc32, deflateSync } from "node:zlib";

function uint32(value: number): Buffer {
  const bytes = Buffer.alloc(4);
  bytes.writeUInt32BE(value);
  return bytes;
}

export function pngChunk(type: string, data: Buffer): Buffer {
  const body = Buffer.concat([Buffer.from(type), data]);
  return Buffer.concat([uint32(data.length), body, uint32(crc32(body))]);
}

/** A grey PNG. `extra` chunks follow its pixels. */
export function png(width: number, height: number, extra: Buffer[] = []): Buffer {
  const row = Buffer.alloc(width + 1, 0x80).fill(0, 0, 1);
  return Buffer.concat([
    Buffer.from("\x89PNG\r\n\x1a\n", "latin1"),
    pngChunk("IHDR", Buffer.concat([uint32(width), uint32(height), Buffer.from([8, 0, 0, 0, 0])])),
    pngChunk("IDAT", deflateSync(Buffer.concat(Array(height).fill(row)))),
    ...extra,
    pngChunk("IEND", Buffer.alloc(0)),
  ]);
}
