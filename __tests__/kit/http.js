import { once } from "node:events";
import { createServer } from "node:http";
import { buffer } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";

/** Drops the connection without applying the call. */
export const RESET = Symbol("reset");
/** Never answers, and does not apply the call. */
export const STALL = Symbol("stall");
/** Applies the call, sends half of the reply's body, then goes silent. */
export const STALL_BODY = Symbol("stall in the body");

/**
 * Serves on a free loopback port. `handle(request, body, response)` returns `{ status, headers?, body? }`,
 * RESET, STALL, or nothing once it has answered by itself. `stop()` throws what a handler threw.
 */
export async function serve(handle) {
  const faults = [];
  const sockets = new Set();
  const server = createServer({ keepAliveTimeout: 120_000 }, async (request, response) => {
    const body = await buffer(request).catch(() => null);
    if (!body) return;
    try {
      const reply = await handle(request, body, response);
      if (reply === RESET) request.socket.destroy();
      else if (reply && reply !== STALL) send(response, reply);
    } catch (error) {
      faults.push(error);
      response.destroy();
    }
  });
  server.on("connection", socket => sockets.add(socket.on("close", () => sockets.delete(socket))));
  await once(server.listen(0, "127.0.0.1"), "listening");
  return {
    url: `http://127.0.0.1:${server.address().port}`,
    openSockets: () => sockets.size,
    async stop() {
      server.close();
      server.closeAllConnections();
      if (faults.length > 0) throw faults[0];
    },
  };
}

function send(response, { status = 200, headers, body = "", stallBody }) {
  const bytes = Buffer.isBuffer(body) ? body : Buffer.from(body);
  // Node garbles a Content-Disposition outside ASCII that comes after the length.
  response.writeHead(status, { ...headers, "content-length": headers?.["content-length"] ?? bytes.length });
  if (stallBody) response.write(bytes.subarray(0, bytes.length >> 1));
  else response.end(bytes);
}

/** Resolves to the first truthy result of `condition`. */
export async function until(what, condition, timeoutMs = 90_000) {
  const deadline = Date.now() + timeoutMs;
  while (Date.now() < deadline) {
    const result = await condition();
    if (result) return result;
    await sleep(25);
  }
  throw new Error(`Timed out waiting until ${what}`);
}

/** Call counts and fault injection, shared by the DynamoDB proxy and the S3 double. */
export class Traffic {
  #counts = new Map();
  #rules = new Set();

  count(matches) {
    return [...this.#counts].reduce((sum, [operation, count]) => sum + (matches(operation) ? count : 0), 0);
  }

  intercept(operations, handler, { times = Infinity } = {}) {
    const rule = { operations: [operations].flat(), handler, times, fired: 0, remove: () => this.#rules.delete(rule) };
    this.#rules.add(rule);
    return rule;
  }

  /** The first rule's answer, else the server's own. */
  async answer(call) {
    this.#counts.set(call.operation, (this.#counts.get(call.operation) ?? 0) + 1);
    for (const rule of this.#rules) {
      if (rule.fired >= rule.times || !rule.operations.some(name => name === "*" || name === call.operation)) continue;
      let reply = typeof rule.handler === "function" ? rule.handler(call) : rule.handler;
      if (reply === undefined) continue;
      // Counted before the wait, so that concurrent calls cannot exceed `times`.
      rule.fired++;
      reply = await reply;
      if (reply === STALL_BODY) return { ...(await call.forward()), stallBody: true };
      if (reply !== undefined) return reply;
      rule.fired--;
    }
    return call.forward();
  }
}

/** A handler that applies the call and then drops the connection. */
export async function loseReply(call) {
  await call.forward();
  return RESET;
}
