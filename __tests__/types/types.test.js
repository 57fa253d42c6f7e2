import { fileURLToPath } from "node:url";
import { expect, test } from "vitest";
import { typeErrors } from "./compile.js";

test("the builder's types accept what works and refuse what cannot", () => {
  expect(typeErrors(fileURLToPath(new URL(".", import.meta.url)))).toBe("");
});
