#!/usr/bin/env node
await import("./dist/mcp/main.js");
