import { createHash } from "node:crypto";

const PERIOD = 251;

/**
 * The body of an object too large to hold: byte `n` is `n % 251`. Server-side copies and ranged reads work on it.
 * Parts that are joined in the right order give an equal VirtualBody again.
 */
export class VirtualBody {
  constructor(length, start = 0) {
    this.length = length;
    this.start = start;
  }

  subarray(from, to = this.length) {
    return new VirtualBody(Math.min(to, this.length) - from, this.start + from);
  }

  toBuffer() {
    const cycle = Buffer.from(Array.from({ length: PERIOD }, (_, n) => (this.start + n) % PERIOD));
    return Buffer.alloc(this.length, cycle);
  }

  *chunks(size = 1 << 20) {
    for (let at = 0; at < this.length; at += size) yield this.subarray(at, at + size).toBuffer();
  }
}

export function joinBodies(parts) {
  if (parts.every(Buffer.isBuffer)) return Buffer.concat(parts);
  return parts.reduce((whole, part) => {
    if (part.start !== whole.start + whole.length)
      throw new Error("The parts of a virtual object have a gap or overlap");
    return new VirtualBody(whole.length + part.length, whole.start);
  });
}

export function md5(body) {
  return createHash("md5")
    .update(body instanceof VirtualBody ? `${body.start}+${body.length}` : body)
    .digest("hex");
}

/** Undoes the `aws-chunked` framing that the SDK puts around streams. */
export function unchunk(framed) {
  const chunks = [];
  let at = 0;
  while (true) {
    const dataStart = framed.indexOf("\r\n", at) + 2;
    const size = Number.parseInt(framed.toString("latin1", at, dataStart), 16);
    if (!size) return Buffer.concat(chunks);
    chunks.push(framed.subarray(dataStart, dataStart + size));
    at = dataStart + size + 2;
  }
}
