import type { IncomingHttpHeaders, OutgoingHttpHeaders } from "node:http";
import type { Profile } from "../../../config/profiles.ts";
import { createAgent, secureContextFor } from "../network.ts";
import { proxyFor } from "../proxySettings.ts";
import { directTransport } from "./directTransport.ts";

export interface HttpRequest {
  readonly method: string;
  /** Sent exactly as given. */
  readonly path: string;
  readonly headers?: OutgoingHttpHeaders;
}

export interface WholeReply {
  readonly status: number;
  readonly headers: IncomingHttpHeaders;
  readonly body: Buffer;
}

export interface ReplyListener {
  /** Some of the reply has come. */
  onBytes(): void;
  onReply(reply: WholeReply): void;
  onError(error: Error): void;
}

/** Starts a request, and gives the function that abandons it. The listener is never called before it returns. */
export type Transport = (request: HttpRequest, body: Buffer | undefined, listener: ReplyListener) => () => void;

/** A server, and the connections that are kept open to it. */
export interface Origin {
  readonly url: URL;
  readonly transport: Transport;
}

/** `profile` is that of the side, for its CA bundle. */
export async function openOrigin(url: URL, profile?: Profile): Promise<Origin> {
  if (!proxyFor(url)) return { url, transport: await directTransport(url, await secureContextFor(url, profile)) };
  const { agentTransport } = await import("./agentTransport.ts");
  return { url, transport: agentTransport(url, await createAgent(url, profile)) };
}

/**
 * One request. One deadline covers connecting, sending and the whole reply. If it limits `silence`, it starts again
 * with each piece of the reply.
 */
export function exchange(
  { transport }: Origin,
  request: HttpRequest,
  body: Buffer | undefined,
  timeoutMs: number,
  limits: "total" | "silence" = "total",
): Promise<WholeReply> {
  return new Promise((resolve, reject) => {
    const abandon = transport(request, body, {
      onBytes: () => void (limits === "silence" && deadline.refresh()),
      onReply(reply) {
        clearTimeout(deadline);
        resolve(reply);
      },
      onError(error) {
        clearTimeout(deadline);
        reject(error);
      },
    });
    const deadline = setTimeout(() => {
      const problem = limits === "silence" ? "silence for" : "no whole reply in";
      reject(Object.assign(new Error(`${problem} ${timeoutMs} ms`), { code: "ETIMEDOUT" }));
      abandon();
    }, timeoutMs);
  });
}
