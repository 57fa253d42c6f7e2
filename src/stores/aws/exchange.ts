import http from "node:http";
import type { Profile } from "../../config/profiles.ts";
import { createAgent } from "./network.ts";
import { unbracketed } from "./proxySettings.ts";

/** A server, and the connections that are kept open to it. */
export interface Origin {
  readonly url: URL;
  readonly transport: Pick<typeof http, "request">;
  readonly agent: http.Agent;
}

export interface WholeReply {
  readonly status: number;
  readonly headers: http.IncomingHttpHeaders;
  readonly body: Buffer;
}

/** `profile` is that of the side, for its CA bundle. */
export async function openOrigin(url: URL, profile?: Profile): Promise<Origin> {
  const transport = url.protocol === "https:" ? (await import("node:https")).default : http;
  return { url, transport, agent: await createAgent(url, profile) };
}

/**
 * One request, with the path sent exactly as given. One deadline covers connecting, sending and the whole reply. If it
 * limits `silence`, it starts again with each piece of the reply.
 */
export function exchange(
  { url, transport, agent }: Origin,
  { method, path, headers }: Pick<http.RequestOptions, "method" | "path" | "headers">,
  body: Buffer | undefined,
  timeoutMs: number,
  limits: "total" | "silence" = "total",
): Promise<WholeReply> {
  const hostname = unbracketed(url.hostname);
  return new Promise((resolve, reject) => {
    const fail = (error: Error): void => {
      clearTimeout(deadline);
      request.destroy();
      reject(error);
    };
    const { protocol, port } = url;
    const request = transport.request({ protocol, hostname, port, path, method, headers, agent }, reply => {
      const chunks: Buffer[] = [];
      reply.on("data", chunk => chunks.push(chunk));
      if (limits === "silence") {
        deadline.refresh();
        reply.on("data", () => deadline.refresh());
      }
      reply.on("error", fail);
      reply.on("end", () => {
        clearTimeout(deadline);
        const whole = chunks.length === 1 ? chunks[0] : Buffer.concat(chunks);
        resolve({ status: reply.statusCode ?? 0, headers: reply.headers, body: whole });
      });
    });
    const deadline = setTimeout(() => {
      const problem = limits === "silence" ? "silence for" : "no whole reply in";
      fail(Object.assign(new Error(`${problem} ${timeoutMs} ms`), { code: "ETIMEDOUT" }));
    }, timeoutMs);
    request.on("error", fail);
    request.end(body);
  });
}
