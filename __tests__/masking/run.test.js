import { readFileSync, readdirSync } from "node:fs";
import { expect, test } from "vitest";
import { createWorld, plain, rows } from "../kit/index.js";

const SECRET = "a secret for the tests only";

test("the template masks a table alike in every worker, verifies, and warns of the one path that no record has", async () => {
  const world = await createWorld();
  await world.seed(
    rows(40, n => ({
      email: `user${n % 2}@real.test`,
      passwordHash: "real",
      profile: { firstName: "real", bio: "kept ".repeat(50), friends: [{ email: "user0@real.test", phone: "real" }] },
      ...(n === 7 && { addresses: [{ street: "real" }], resetToken: "real" }),
    })),
  );
  world.write("presets/mask.ts", readFileSync(new URL("../../templates/project/presets/mask.ts", import.meta.url)));
  expect((await world.run(1, "mask")).output).toMatch(/MASK_SECRET is not set/);
  world.env.MASK_SECRET = SECRET;

  const { warnings, notes, stderr, files } = await world.run(0, "mask");

  const records = (await world.target.items("target")).map(plain).toSorted((a, b) => a.n - b.n);
  expect(JSON.stringify(records)).not.toContain("real");
  expect(records[0].email).not.toBe(records[1].email);
  expect(records.map(({ email, profile }) => [email, profile.friends[0].email, profile.bio])).toEqual(
    Array.from({ length: 40 }, (_, n) => [records[n % 2].email, records[0].email, "kept ".repeat(50)]),
  );
  expect(notes["Masked values, by path"]).toMatchObject({ "pseudonymize **.email": 80, "drop **.*Token": 1 });
  expect(warnings).toEqual([expect.stringContaining('"pseudonymize **.lastName" never matched')]);
  expect(stderr).toContain(`Warning: ${warnings[0]}`);
  const stored = readdirSync(files.folder, { recursive: true, withFileTypes: true }).filter(entry => entry.isFile());
  expect(stored.map(entry => readFileSync(`${entry.parentPath}/${entry.name}`, "utf8")).join()).not.toMatch(
    /real\.test|a secret for/,
  );
  expect(await world.run(0, "mask", "verify")).toMatchObject({ checked: 40, different: 0 });
});

test("a record that cannot be masked is not written, and masks that are wrapped or never reached still warn", async () => {
  const world = await createWorld();
  await world.seed(rows(3, n => ({ profile: n === 0 ? '{"email":"real"}' : { email: "real" } })));
  world.preset(
    "wrapped",
    `const drop = api.dropAttributes(["profile.email", "profile.emial"]);
    runner.register(
      pipeline("none").filter(api.createFilter(() => false)).use(api.dropAttributes(["ssn"])).build(),
      pipeline("all").use(ctx => drop(ctx)).build(),
    );`,
  );

  const { failed, warnings } = await world.run(2, "wrapped");

  expect(failed).toBe(1);
  expect((await world.target.items("target")).map(item => plain(item).profile)).toEqual([{}, {}]);
  expect(warnings).toEqual([expect.stringContaining("drop ssn"), expect.stringContaining("drop profile.emial")]);
});
