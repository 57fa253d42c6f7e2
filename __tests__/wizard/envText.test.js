import { parse } from "dotenv";
import fc from "fast-check";
import { expect, test } from "vitest";
import { parseEnv, withValues } from "../../src/config/envText.ts";
import { createWorld } from "../kit/index.js";
import { addProject, sandboxEnv } from "./outputs.js";

const read = (text, warnings = []) => parseEnv(text, ".env", warning => warnings.push(warning));

test("well-formed lines mean what they mean to dotenv", () => {
  const text = [
    'A=1\n\n  export B = \' two \' # note\nC="x\\ny"\nD="multi\nline=="\nE=\nF: colon\nG=`it\'s`\nH={"a": 1}',
    'I="a" and "b"\n# J=1\n; K=1\n// L=1\n[prod]\n=====\nSettings of the shop\nyarn run v1.22.22\n$ cat --file=x',
  ].join("\n");
  const warnings = [];
  expect(read(text, warnings)).toEqual(parse(text));
  expect([Object.keys(parse(text)).join(""), warnings]).toEqual(["ABCDEFGHI", []]);
});

test.each([
  "TARGET_PROFILE secret",
  "TARGET_PROFILE:secret",
  "TARGET_PROFILE",
  "SEGMENTS 8",
  "TARGET PROFILE=secret",
  "set TARGET_PROFILE=secret",
  '$env:TARGET_PROFILE = "secret"',
  '"TARGET_PROFILE"=secret',
  "\u200bTARGET_PROFILE=secret",
  "TARGET_PROFILE＝secret",
  "TARGET_PROFILE=“secret”",
  'TARGET_PROFILE="secret',
  'TARGET_PROFILE="secret\nTARGET_REGION=x"',
])("%j is refused by its line, without its value", line => {
  const reading = () => read(`A="1\n2"\n${line}\nB=2\n`);
  expect(reading).toThrow(/^Line 3 of \.env (?!.*secret)/);
});

test("a value cut at its # and a name set twice are warned about", () => {
  const warnings = [];
  expect(read("KEY=ab#cd\nN=1\nN=1\nN=2\n", warnings)).toEqual({ KEY: "ab", N: "2" });
  expect(warnings).toEqual([
    expect.stringMatching(/Line 1 .* KEY ends at its #/),
    expect.stringMatching(/Line 4 .* N again/),
  ]);
});

test("any value that is written is read back, beside the lines around it", () => {
  const value = fc.string({ unit: fc.constantFrom(..."ab #'\"=$\\né") }).filter(text => !text.endsWith("\\"));
  expect(() => withValues("", { A: "a b\\" })).toThrow("cannot hold");
  fc.assert(
    fc.property(value, value, (old, added) => {
      const text = withValues("X='x'\nOLD=1 # note\nY='y'\n", { OLD: old, NEW: added });
      expect({ NEW: "", ...read(text) }).toEqual({ X: "x", OLD: old, Y: "y", NEW: added });
    }),
    { seed: 5, numRuns: 300 },
  );
});

test("a config in UTF-16 reads its .env in UTF-16, and stops at a malformed line or a placeholder", async () => {
  const world = await createWorld();
  const utf16 = text => Buffer.from(`\ufeff${text.replaceAll("\n", "\r\n")}`, "utf16le");
  const project = addProject(world, { ".env": utf16(sandboxEnv(world)) }, "é x");
  project.write("config.ts", utf16(world.read("projects/é x/config.ts")));
  const load = () => world.cli(["presets", "--config", "projects/é x/config.ts"]);
  expect((await load()).code).toBe(0);

  project.write(".env", `${sandboxEnv(world)}TARGET_PROFILE prod\n`);
  expect((await load()).stderr).toMatch(/Line 8 of .*é x.\.env is not of the form NAME=value/);

  project.write(".env", world.read("projects/é x/.env.example"));
  expect((await load()).stderr).toMatch(/SOURCE_\w+ still holds the placeholder/);
});

test("a config in a legacy code page is refused, unless only its comments suffer", async () => {
  const world = await createWorld();
  const load = line => {
    world.write("latin.ts", Buffer.from(`${line}\n${world.read("config.ts")}`, "latin1"));
    return world.cli(["presets", "--config", "latin.ts"]);
  };
  expect((await load('const tenant = "café";')).stderr).toContain("latin.ts is neither UTF-8 nor UTF-16 text");
  expect((await load("// café")).code).toBe(0);
});
