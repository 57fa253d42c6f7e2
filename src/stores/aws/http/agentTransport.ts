import http from "node:http";
import https from "node:https";
import { unbracketed } from "../proxySettings.ts";
import type { Transport } from "./exchange.ts";

/** Node's own client, which the proxies' agents need. */
export function agentTransport({ protocol, hostname, port }: URL, agent: http.Agent): Transport {
  const client = protocol === "https:" ? https : http;
  const server = { protocol, hostname: unbracketed(hostname), port, agent };
  return ({ method, path, headers }, body, { onBytes, onReply, onError }) => {
    const request = client.request({ ...server, method, path, headers }, reply => {
      const chunks: Buffer[] = [];
      onBytes();
      reply.on("data", chunk => {
        chunks.push(chunk);
        onBytes();
      });
      reply.on("error", onError);
      reply.on("end", () =>
        onReply({ status: reply.statusCode!, headers: reply.headers, body: Buffer.concat(chunks) }),
      );
    });
    request.on("error", onError).end(body);
    return () => void request.destroy();
  };
}
