// The direct transport, against a server that sends exactly the bytes it is told to. Node's client is the oracle.
import dns from "node:dns";
import { once } from "node:events";
import { Agent } from "node:http";
import { createServer, Socket } from "node:net";
import { createSecureContext } from "node:tls";
import fc from "fast-check";
import { expect, onTestFinished, test, vi } from "vitest";
import { agentTransport } from "../../src/stores/aws/http/agentTransport.ts";
import { directTransport } from "../../src/stores/aws/http/directTransport.ts";
import { exchange, openOrigin } from "../../src/stores/aws/http/exchange.ts";
import { ReplyReader } from "../../src/stores/aws/http/ReplyReader.ts";
import { classify } from "../../src/stores/aws/faults.ts";
import { until } from "../kit/index.js";
import { behindTls, createCertificate, served, useEnv } from "./doubles.js";

const GET = { method: "GET", path: "/" };
const ok = text => `HTTP/1.1 200 OK\r\ncontent-length: ${text.length}\r\n\r\n${text}`;

/** `answer(socket, n)` is called at the start of the nth request. */
async function rawServer(answer) {
  useEnv({});
  const sockets = [];
  let requests = 0;
  const server = createServer(socket => {
    sockets.push(socket.on("error", () => {}));
    socket.on("data", bytes => /^[A-Z]+ \//.test(bytes.toString("latin1", 0, 8)) && answer(socket, requests++));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => (server.close(), sockets.forEach(socket => socket.destroy())));
  const url = new URL(`http://127.0.0.1:${server.address().port}`);
  const origin = await openOrigin(url);
  return {
    url,
    sockets,
    send: (request = GET, body, timeoutMs = 60_000) => exchange(origin, request, body, timeoutMs),
  };
}

const latin1 = options => fc.uint8Array(options).map(bytes => Buffer.from(bytes).toString("latin1"));
const replies = fc.record({
  method: fc.constantFrom("GET", "POST", "HEAD"),
  status: fc.constantFrom(200, 204, 304, 400, 503),
  isAfterInterim: fc.boolean(),
  framing: fc.constantFrom("length", "chunks", "close"),
  values: fc.array(latin1({ min: 0x20, maxLength: 1500 }).map(text => text.replaceAll("\x7f", "\xa0"))),
  pieces: fc.array(fc.oneof(latin1({ minLength: 1, maxLength: 3000, size: "max" }), fc.constant("\r\n0\r\n\r\n"))),
  cuts: fc.array(fc.integer({ min: 1, max: 1100 }), { minLength: 1 }),
});

function bytesOf({ method, status, isAfterInterim, framing, values, pieces }) {
  const chunks = pieces.map((piece, n) => `${piece.length.toString(16)}${n % 2 ? ";a=b" : ""}\r\n${piece}\r\n`);
  const [header, body] = {
    length: [`Content-Length: ${pieces.join("").length}`, pieces.join("")],
    chunks: ["Transfer-Encoding: chunked", `${chunks.join("")}0\r\nTrailing: 1\r\n\r\n`],
    close: ["Connection: close", pieces.join("")],
  }[framing];
  const lines = [
    `HTTP/1.1 ${status} Said`,
    header,
    ...values.map((value, n) => `${n % 2 ? "X-Value" : "Content-Type"}:\t${value}x `),
  ];
  const hasBody = method !== "HEAD" && status !== 204 && status !== 304;
  const interim = isAfterInterim ? "HTTP/1.1 103 Early Hints\r\nLink: </a>\r\n\r\n" : "";
  return Buffer.from(`${interim}${lines.join("\r\n")}\r\n\r\n${hasBody ? body : ""}`, "latin1");
}

test("a reply reads as Node's client reads it, wherever the network cuts it", async () => {
  let bytes;
  const { url, send } = await rawServer(socket => socket.end(bytes));
  const byNode = { transport: agentTransport(url, new Agent()) };
  for (const reply of fc.sample(replies, { seed: 1, numRuns: 150 })) {
    bytes = bytesOf(reply);
    const request = { method: reply.method, path: "/" };
    const expected = await exchange(byNode, request, undefined, 60_000);
    const reader = new ReplyReader(reply.method);
    let actual;
    for (let at = 0, n = 0; at < bytes.length; n++) {
      expect(actual).toBeUndefined();
      const piece = Buffer.from(bytes.subarray(at, (at += reply.cuts[n % reply.cuts.length])));
      actual = reader.push(piece);
      piece.fill(0);
    }
    const plain = ({ body, ...rest }) => ({ ...rest, body: body.toString("latin1") });
    expect(plain(actual ?? reader.end())).toEqual(plain(expected));
    if (reply.framing === "close") expect(plain(await send(request))).toEqual(plain(expected));
  }
});

test.for([
  ["nothing", ""],
  ["half a head", "HTTP/1.1 200 OK\r\ncontent-le"],
  ["half a body", ok("whole").slice(0, -2)],
  ["no last chunk", "HTTP/1.1 200 OK\r\ntransfer-encoding: chunked\r\n\r\n2\r\n{}\r\n"],
  ["too long a chunk", "HTTP/1.1 200 OK\r\ntransfer-encoding: chunked\r\n\r\n1\r\n{}\r\n0\r\n\r\n"],
  ["a chunk with no size", "HTTP/1.1 200 OK\r\ntransfer-encoding: chunked\r\n\r\n{}\r\n0\r\n\r\n"],
  ["two lengths", "HTTP/1.1 200 OK\r\ncontent-length: 2\r\ncontent-length: 1\r\n\r\n{}"],
  ["a length and chunks", "HTTP/1.1 200 OK\r\ncontent-length: 5\r\ntransfer-encoding: chunked\r\n\r\n0\r\n\r\n"],
  ["a length past any memory", "HTTP/1.1 200 OK\r\ncontent-length: 99999999999999999999\r\n\r\n{}"],
  ["endless headers", `HTTP/1.1 200 OK\r\n${"a: b\r\n".repeat(20_000)}\r\n`],
  ["another protocol", "SSH-2.0-OpenSSH\r\n"],
])("%s is no reply, and is tried again", async ([, text]) => {
  const { send } = await rawServer((socket, n) => socket.end(n === 0 ? text : ok("second")));
  const error = await send().catch(error => error);
  expect(error).toBeInstanceOf(Error);
  expect(classify(error).kind).toBe("transient");
  expect(String((await send()).body)).toBe("second");
});

test("a connection is used again only after an exact exchange", async () => {
  const answers = [ok("a"), ok("b") + ok("stray"), ok("c"), ok("d"), undefined, ok("e")];
  const { send, sockets } = await rawServer((socket, n) => answers[n] && socket.write(answers[n]));
  const next = async () => [String((await send()).body), sockets.length];
  expect([await next(), await next(), await next()]).toEqual([
    ["a", 1],
    ["b", 1],
    ["c", 2],
  ]);

  sockets[1].write("HTTP/1.1 408 Request Timeout\r\ncontent-length: 0\r\n\r\n");
  await until("the idle connection is dropped", () => sockets[1].destroyed);
  expect(await next()).toEqual(["d", 3]);

  await expect(send(GET, undefined, 200)).rejects.toMatchObject({ code: "ETIMEDOUT" });
  await until("the late one is dropped", () => sockets[2].destroyed);
  expect(await next()).toEqual(["e", 4]);
});

test("a refusal that comes before the request has gone is read, and ends the connection", async () => {
  const refusal = "HTTP/1.1 413 Too Large\r\ncontent-length: 0\r\n\r\n";
  const { send, sockets } = await rawServer((socket, n) => socket.pause().write(n === 0 ? refusal : ok("next")));
  expect(await send({ method: "POST", path: "/" }, Buffer.alloc(64 * 1024 * 1024))).toMatchObject({ status: 413 });
  expect([String((await send()).body), sockets.length]).toEqual(["next", 2]);
});

test("an idle connection holds no process, also where the host's first address is down", async () => {
  const { url } = await rawServer(socket => socket.write(ok("a")));
  const addresses = ["127.0.0.2", "127.0.0.1"].map(address => ({ address, family: 4 }));
  const lookup = vi
    .spyOn(dns, "lookup")
    .mockImplementation((_host, _options, done) => setImmediate(done, null, addresses));
  onTestFinished(() => lookup.mockRestore());
  const connect = vi.spyOn(Socket.prototype, "connect");
  onTestFinished(() => connect.mockRestore());

  const reply = await exchange(await openOrigin(new URL(`http://localhost:${url.port}`)), GET, undefined, 60_000);

  const [socket] = connect.mock.contexts;
  expect([String(reply.body), socket.autoSelectFamilyAttemptedAddresses.length]).toEqual(["a", 2]);
  expect(socket._handle.hasRef()).toBe(false);
});

test("text cannot end its line of the request", async () => {
  const { send, sockets } = await rawServer(socket => socket.write(ok("")));
  await expect(send({ ...GET, path: "/a HTTP/1.1\r\n" })).rejects.toThrow("must be escaped");
  for (const value of ["a\r\nb: c", "a\n", "a\u010a"])
    await expect(send({ ...GET, headers: { name: value } })).rejects.toThrow("The header name has a character");
  expect(sockets).toEqual([]);
});

test("large replies that arrive together over TLS stay apart", async () => {
  const certificate = await createCertificate();
  const url = new URL(await behindTls(await served((_, body) => ({ body })), certificate));
  const origin = { transport: await directTransport(url, createSecureContext({ ca: certificate.cert })) };
  const bodies = Array.from({ length: 12 }, (_, n) => Buffer.alloc(100_000 * n + 1, `${n},`));
  for (let round = 0; round < 2; round++) {
    const echoes = await Promise.all(bodies.map(body => exchange(origin, { method: "POST", path: "/" }, body, 60_000)));
    expect(echoes.map(({ body }, n) => body.equals(bodies[n]))).toEqual(bodies.map(() => true));
  }
});
