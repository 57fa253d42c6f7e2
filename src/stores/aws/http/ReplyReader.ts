import type { WholeReply } from "./exchange.ts";

const PROTOCOL = "HTTP/1.";
const STATUS_LINE = /^HTTP\/1\.([01]) ([1-9]\d\d)(?: |$)/;
const HEADER_LINE = /^([\w!#$%&'*+.^`|~-]+):([\t -~\x80-\xff]*)$/;
const CHUNK_LINE = /^([\da-f]{1,8})[\t ]*(?:;|$)/i;
/** These cannot be lists, so the first of several counts, as in Node. */
const SINGLE_HEADERS = new Set(["content-type", "etag", "expires", "last-modified"]);
const MAX_TEXT_BYTES = 64 * 1024;
/** Text is searched for its end in pieces of this size, so that little of a body is taken for text. */
const TEXT_STEP = 1024;

type Part = "head" | "body" | "chunkSize" | "chunk" | "chunkEnd" | "trailer" | "untilClose" | "nothing";

function malformed(what: string): Error {
  return Object.assign(new Error(`the reply is not valid HTTP (${what})`), { code: "EPROTO" });
}

/** Unlike `trim`, it keeps the byte 0xA0, which may be part of a UTF-8 character. */
function trimmed(value: string): string {
  let start = 0;
  let end = value.length;
  while (value.charCodeAt(start) <= 0x20) start++;
  while (end > start && value.charCodeAt(end - 1) <= 0x20) end--;
  return value.slice(start, end);
}

/** Reads one reply as RFC 9112 frames it. It throws at anything that leaves the reply's end in doubt. */
export class ReplyReader {
  /** Known once the reply is whole. */
  leavesConnectionUsable = false;
  readonly #method: string;
  #expects: Part = "head";
  #status = 0;
  #headers: Record<string, string> = {};
  #text = "";
  readonly #pieces: Buffer[] = [];
  /** What the last piece still lacks. */
  #lacking = 0;

  constructor(method: string) {
    this.#method = method;
  }

  /** Gives the reply once it is whole. `bytes` may be overwritten afterwards. */
  push(bytes: Buffer): WholeReply | undefined {
    let at = 0;
    while (at < bytes.length && this.#expects !== "nothing") {
      if (this.#expects === "untilClose") return void this.#pieces.push(Buffer.from(bytes.subarray(at)));
      at += this.#lacking > 0 ? this.#takeContent(bytes, at) : this.#takeText(bytes, at);
    }
    if (this.#expects !== "nothing") return undefined;
    if (at < bytes.length) this.leavesConnectionUsable = false;
    return this.#reply();
  }

  /** The connection has closed. */
  end(): WholeReply {
    if (this.#expects === "untilClose") return this.#reply();
    throw Object.assign(new Error(this.#status ? "the reply was cut short" : "socket hang up"), { code: "ECONNRESET" });
  }

  #reply(): WholeReply {
    const body = this.#pieces.length === 1 ? this.#pieces[0] : Buffer.concat(this.#pieces);
    return { status: this.#status, headers: this.#headers, body };
  }

  #expectContent(part: "body" | "chunk", length: number): void {
    this.#expects = part;
    this.#pieces.push(Buffer.allocUnsafe(length));
    this.#lacking = length;
  }

  #takeContent(bytes: Buffer, at: number): number {
    const piece = this.#pieces[this.#pieces.length - 1];
    const taken = bytes.copy(piece, piece.length - this.#lacking, at);
    this.#lacking -= taken;
    if (this.#lacking === 0) this.#expects = this.#expects === "chunk" ? "chunkEnd" : "nothing";
    return taken;
  }

  #takeText(bytes: Buffer, at: number): number {
    const isHead = this.#expects === "head";
    const ending = isHead ? "\r\n\r\n" : "\r\n";
    const known = this.#text.length;
    const text = this.#text + bytes.toString("latin1", at, at + TEXT_STEP);
    if (isHead && !PROTOCOL.startsWith(text.slice(0, PROTOCOL.length))) throw malformed("no status line");
    const end = text.indexOf(ending);
    if (end < 0) {
      if (text.length > MAX_TEXT_BYTES) throw malformed("headers of over 64 KB");
      this.#text = text;
      return text.length - known;
    }
    this.#text = "";
    if (isHead) this.#readHead(text.slice(0, end).split("\r\n"));
    else this.#readChunkLine(text.slice(0, end));
    return end + ending.length - known;
  }

  #readHead(lines: readonly string[]): void {
    const start = STATUS_LINE.exec(lines[0]);
    if (!start) throw malformed("no status line");
    const status = Number(start[2]);
    // An interim reply is followed by the real one.
    if (status < 200) return;
    const headers = this.#headers;
    for (let n = 1; n < lines.length; n++) {
      const header = HEADER_LINE.exec(lines[n]);
      if (!header) throw malformed("a broken header");
      const name = header[1].toLowerCase();
      const value = trimmed(header[2]);
      if (!Object.hasOwn(headers, name)) headers[name] = value;
      else if (!SINGLE_HEADERS.has(name)) headers[name] += `, ${value}`;
    }
    this.#status = status;
    this.leavesConnectionUsable = start[1] === "1" && !/\bclose\b/i.test(headers.connection ?? "");
    if (this.#method === "HEAD" || status === 204 || status === 304) this.#expects = "nothing";
    else this.#expectBody(headers["content-length"], headers["transfer-encoding"]);
  }

  #expectBody(length: string | undefined, encoding: string | undefined): void {
    if (encoding !== undefined) {
      if (length !== undefined || encoding.toLowerCase() !== "chunked") throw malformed("its transfer encoding");
      this.#expects = "chunkSize";
    } else if (length === undefined) {
      this.#expects = "untilClose";
      this.leavesConnectionUsable = false;
    } else if (!/^\d+$/.test(length)) throw malformed("its length");
    else if (Number(length) === 0) this.#expects = "nothing";
    else this.#expectContent("body", Number(length));
  }

  #readChunkLine(line: string): void {
    if (this.#expects === "trailer") {
      if (line === "") this.#expects = "nothing";
    } else if (this.#expects === "chunkEnd") {
      if (line !== "") throw malformed("a chunk longer than its size");
      this.#expects = "chunkSize";
    } else {
      const size = Number.parseInt(CHUNK_LINE.exec(line)?.[1] ?? "", 16);
      if (Number.isNaN(size)) throw malformed("a chunk's size");
      if (size === 0) this.#expects = "trailer";
      else this.#expectContent("chunk", size);
    }
  }
}
