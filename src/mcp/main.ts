// A Model Context Protocol server on standard input and output, which serves the manual to coding agents.
import { readFileSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { McpServer } from "@modelcontextprotocol/sdk/server/mcp.js";
import { StdioServerTransport } from "@modelcontextprotocol/sdk/server/stdio.js";
import { z } from "zod";
import { findPackageRoot } from "../support/findPackageRoot.ts";
import { didYouMean } from "../support/nearest.ts";

const MAX_TOPIC_LENGTH = 200;

const root = findPackageRoot();
const pages = readdirSync(join(root, "docs"), { recursive: true, encoding: "utf8" }).filter(name =>
  name.endsWith(".md"),
);
/** A caller's text only ever selects from this, so it never becomes a path. */
const topics = new Map(
  pages.sort().map(name => [name.slice(0, -3).replaceAll("\\", "/"), readFileSync(join(root, "docs", name), "utf8")]),
);

const answer = (text: string): { content: { type: "text"; text: string }[] } => ({ content: [{ type: "text", text }] });
const annotations = { readOnlyHint: true, openWorldHint: false };

const { name, version } = JSON.parse(readFileSync(join(root, "package.json"), "utf8"));
const server = new McpServer({ name, version });

server.registerTool(
  "list_topics",
  { description: "Lists the pages of the ddb-transfer manual, with their titles.", annotations },
  () => answer([...topics].map(([topic, text]) => `${topic}: ${/^# (.*)/m.exec(text)?.[1] ?? ""}`).join("\n")),
);

server.registerTool(
  "get_topic",
  {
    description: "Gives one page of the ddb-transfer manual, as Markdown.",
    inputSchema: { topic: z.string().max(MAX_TOPIC_LENGTH).describe("A name from list_topics") },
    annotations,
  },
  ({ topic }) => {
    const text = topics.get(
      topic
        .trim()
        .toLowerCase()
        .replace(/\.md(#.*)?$/, ""),
    );
    if (text !== undefined) return answer(text);
    return {
      ...answer(`There is no such topic.${didYouMean(topic, [...topics.keys()])} list_topics names them all.`),
      isError: true,
    };
  },
);

await server.connect(new StdioServerTransport());
