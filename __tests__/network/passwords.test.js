import fc from "fast-check";
import { expect, test } from "vitest";
import { createConfig } from "../../src/config/createConfig.ts";
import { clientsOf, served, useEnv } from "./doubles.js";

test("any password in a cluster's URL arrives, typed as it is or percent-encoded", async () => {
  useEnv({});
  const url = await served(({ headers }) => ({ body: JSON.stringify(headers.authorization) }));
  const arrived = async typed => {
    const searchIndex = { endpoint: url.replace("//", () => `//admin:${typed}@`), index: "rows" };
    // A config is validated again when it is loaded.
    const config = createConfig(createConfig({ source: { region: "a" }, target: { region: "a", searchIndex } }));
    const { cluster, requests } = clientsOf(config.target.searchIndex.endpoint);
    expect(cluster.endpoint).toBe(url);
    return Buffer.from((await requests.opensearch()).replace("Basic ", ""), "base64").toString();
  };
  const passwords = fc.string({ unit: fc.constantFrom(..."1aZ@:/?#%\\[]&$' é😀"), minLength: 1 });
  for (const password of ["100%", "1234/ab", "p@ss#word", ...fc.sample(passwords, { seed: 1, numRuns: 40 })]) {
    expect(await arrived(encodeURIComponent(password))).toBe(`admin:${password}`);
    if (!/%[1a]{2}/.test(password)) expect(await arrived(password)).toBe(`admin:${password}`);
  }
});
