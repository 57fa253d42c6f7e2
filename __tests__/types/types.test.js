import { fileURLToPath } from "node:url";
import { expect, test } from "vitest";
import { typeErrors } from "./compile.js";

test("the types accept what works, code for webiny/data-transfer included, and refuse what cannot", () => {
  expect(typeErrors(fileURLToPath(new URL(".", import.meta.url)))).toBe("");
});
