import { readFileSync, readdirSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { Client } from "@modelcontextprotocol/sdk/client/index.js";
import { StdioClientTransport } from "@modelcontextprotocol/sdk/client/stdio.js";
import { expect, onTestFinished, test } from "vitest";

const path = name => fileURLToPath(new URL(`../../${name}`, import.meta.url));

test("the MCP server gives the manual, and only that, to the official client", async () => {
  const { bin } = JSON.parse(readFileSync(path("package.json"), "utf8"));
  const client = new Client({ name: "test", version: "1" });
  await client.connect(
    new StdioClientTransport({ command: process.execPath, args: [path(bin["webiny-data-transfer-mcp"])] }),
  );
  onTestFinished(() => client.close());
  const topic = name => client.callTool({ name: "get_topic", arguments: { topic: name } });

  expect((await client.listTools()).tools.map(({ name }) => name)).toEqual(["list_topics", "get_topic"]);
  expect((await client.callTool({ name: "list_topics" })).content[0].text).toMatch(/^testing: Testing and typing/m);
  expect((await topic("testing")).content).toEqual([
    { type: "text", text: readFileSync(path("docs/testing.md"), "utf8") },
  ]);
  expect(await topic("testng")).toMatchObject({
    isError: true,
    content: [{ text: expect.stringContaining("testing") }],
  });
  expect((await topic("../README")).isError).toBe(true);
});

test("nothing else loads it", () => {
  const chunks = readdirSync(path("dist")).filter(name => name.endsWith(".js"));
  expect(chunks.filter(name => readFileSync(path(`dist/${name}`), "utf8").includes("modelcontextprotocol"))).toEqual(
    [],
  );
});
