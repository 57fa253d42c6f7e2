import { EventEmitter } from "node:events";
import type { IncomingMessage, Server, ServerResponse } from "node:http";
import { text } from "node:stream/consumers";
import { UNSIGNED_HEADERS, type SendToDynamoDb } from "./SandboxTables.ts";
import { StreamLayer } from "./StreamLayer.ts";
import { WriteLayer } from "./WriteLayer.ts";

type Listener = (request: object, response: object) => void;

/** Puts a `WriteLayer` before dynalite's own handler. `send` calls both without a socket. */
export function addWriteLayer(server: Server, { streams = false } = {}): { send: SendToDynamoDb; layer: WriteLayer } {
  const [dynalite] = server.listeners("request") as Listener[];
  const direct = withoutSocket(dynalite);
  const streamLayer = streams ? new StreamLayer(direct) : undefined;
  const layer = new WriteLayer(streamLayer?.answer.bind(streamLayer) ?? direct);
  const isLayered = (operation: string): boolean =>
    WriteLayer.handles(operation) || (streams && StreamLayer.handles(operation));
  const send: SendToDynamoDb = (operation, input) =>
    isLayered(operation) ? layer.answer(operation, JSON.parse(JSON.stringify(input))) : direct(operation, input);

  async function answer(operation: string, request: IncomingMessage, response: ServerResponse): Promise<void> {
    const { status, body } = await layer.answer(operation, JSON.parse(await text(request)));
    response.writeHead(status, { "content-type": "application/x-amz-json-1.0" }).end(JSON.stringify(body));
  }

  server.removeAllListeners("request").on("request", (request, response) => {
    const operation = String(request.headers["x-amz-target"]).split(".")[1] ?? "";
    if (!isLayered(operation)) return dynalite(request, response);
    answer(operation, request, response).catch(() => response.destroy());
  });
  return { send, layer };
}

function withoutSocket(listener: Listener): SendToDynamoDb {
  return (operation, input) =>
    new Promise(resolve => {
      const headers = { ...UNSIGNED_HEADERS, "x-amz-target": `DynamoDB_20120810.${operation}` };
      const request = Object.assign(new EventEmitter(), { method: "POST", url: "/", headers });
      const response = {
        statusCode: 200,
        setHeader(): void {},
        end: (body = "{}"): void => resolve({ status: response.statusCode, body: JSON.parse(body) }),
      };
      listener(request, response);
      request.emit("data", Buffer.from(JSON.stringify(input)));
      request.emit("end");
    });
}
