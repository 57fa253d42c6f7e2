// HTTP/1.1 on plain sockets. Node's client takes three times the CPU for each request, and undici twice.
import { connect, isIP, type Socket } from "node:net";
import type { SecureContext } from "node:tls";
import { unbracketed } from "../proxySettings.ts";
import type { HttpRequest, ReplyListener, Transport, WholeReply } from "./exchange.ts";
import { ReplyReader } from "./ReplyReader.ts";

const SOUND_PATH = /^\/[!-~\x80-\xff]*$/;
const SOUND_HEADER = /^[\w!#$%&'*+.^`|~-]+: [\t -~\x80-\xff]*$/;
/** Written from the origin and the body. Callers give them only to have them signed. */
const OWN_HEADERS = new Set(["host", "Host", "content-length", "Content-Length"]);
const KEEP_ALIVE_PROBE_MS = 1000;
/** All sockets read into this, and `ReplyReader` has copied what it keeps before the next read. */
const readBuffer = Buffer.allocUnsafeSlow(256 * 1024);

type Connect = (onread: { buffer: Buffer; callback(length: number): boolean }) => Socket;

/** Keeps connections open, with no limit: callers bound their requests, and a queue would eat their timeouts. */
export async function directTransport(url: URL, secureContext?: SecureContext): Promise<Transport> {
  const open = await connectorFor(url, secureContext);
  const idle: Connection[] = [];
  return (request, body, listener) => {
    const head = headOf(request, body, url.host);
    const connection = idle.pop() ?? new Connection(open, idle);
    connection.send(head, body, new ReplyReader(request.method), listener);
    return () => connection.close();
  };
}

async function connectorFor(url: URL, secureContext: SecureContext | undefined): Promise<Connect> {
  const host = unbracketed(url.hostname);
  if (url.protocol !== "https:") return onread => connect({ host, port: Number(url.port || 80), onread });
  const tls = await import("node:tls");
  const server = { host, port: Number(url.port || 443), servername: isIP(host) ? undefined : host, secureContext };
  let session: Buffer | undefined;
  return onread => {
    const options = { ...server, session, onread };
    const socket = tls.connect(options);
    // Nothing is sent until the certificate has been checked.
    socket.cork();
    socket.once("secureConnect", () => socket.uncork());
    return socket.on("session", latest => (session = latest)).on("error", () => (session = undefined));
  };
}

/** Throws if any text could end its line, and so pass for more of the request. */
function headOf({ method, path, headers = {} }: HttpRequest, body: Buffer | undefined, host: string): string {
  if (!SOUND_PATH.test(path)) throw new TypeError("The request's path has a character that must be escaped.");
  let head = `${method} ${path} HTTP/1.1\r\nhost: ${host}\r\n`;
  if (body || method === "PUT" || method === "POST") head += `content-length: ${body?.length ?? 0}\r\n`;
  for (const name in headers) {
    const line = `${name}: ${headers[name]}`;
    if (!SOUND_HEADER.test(line)) throw new TypeError(`The header ${name} has a character that cannot be sent.`);
    if (!OWN_HEADERS.has(name)) head += `${line}\r\n`;
  }
  return `${head}\r\n`;
}

/** One request at a time. It is used again only after an exact exchange, so no reply can reach another's request. */
class Connection {
  readonly #socket: Socket;
  readonly #idle: Connection[];
  #awaited?: { readonly reader: ReplyReader; readonly listener: ReplyListener };

  constructor(open: Connect, idle: Connection[]) {
    this.#idle = idle;
    const callback = (length: number): boolean => {
      this.#read(reader => reader.push(readBuffer.subarray(0, length)));
      return true;
    };
    const socket = (this.#socket = open({ buffer: readBuffer, callback }));
    // A request's deadline keeps the process alive. Each address that is tried gets a new handle, so this waits.
    socket.once("connect", () => socket.setNoDelay().setKeepAlive(true, KEEP_ALIVE_PROBE_MS).unref());
    socket.on("error", error => this.#fail(error));
    for (const event of ["end", "close"]) socket.on(event, () => this.#read(reader => reader.end()));
  }

  send(head: string, body: Buffer | undefined, reader: ReplyReader, listener: ReplyListener): void {
    this.#awaited = { reader, listener };
    this.#socket.cork();
    this.#socket.write(head, "latin1");
    if (body) this.#socket.write(body);
    this.#socket.uncork();
  }

  close(): void {
    this.#awaited = undefined;
    this.#socket.destroy();
    const at = this.#idle.indexOf(this);
    if (at >= 0) this.#idle.splice(at, 1);
  }

  #read(step: (reader: ReplyReader) => WholeReply | undefined): void {
    if (!this.#awaited) return this.close();
    const { reader, listener } = this.#awaited;
    let reply;
    try {
      reply = step(reader);
    } catch (error) {
      return this.#fail(error as Error);
    }
    if (!reply) return listener.onBytes();
    this.#awaited = undefined;
    // A refusal can come before all of the request has gone.
    if (reader.leavesConnectionUsable && this.#socket.writableLength === 0) this.#idle.push(this);
    else this.close();
    listener.onReply(reply);
  }

  #fail(error: Error): void {
    const listener = this.#awaited?.listener;
    this.close();
    listener?.onError(error);
  }
}
