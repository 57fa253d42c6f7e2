import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { gunzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { addStream, createWorld, plain, typed, until } from "../kit/index.js";
import { runIdOf } from "../safety/helpers.js";

const item = (PK, text, to) => typed({ PK, SK: "A", text, to });
const TEXTS = { a: "one", b: "two", c: "three" };
const ITEMS = Object.entries(TEXTS).map(([id, text]) => item(id, text));

/**
 * What every target must do. `open(world)` configures the world for it, and gives:
 *
 * - `processor`, and optionally `head`, `register` and `transformer`: source text for the preset. A record's `PK` is
 *   its key in the target, and its `text` is a lower-case word.
 * - `contents()`: each key's text.
 * - `plant(key, text)` and `drop(key)`: changes behind the tool's back.
 * - `refuse(key)`: makes the store refuse that key, and gives the fault; or gives `{ text }`, a text that it refuses.
 *
 * A target that `appends` is written once, keeps every record's write, and can be neither verified nor followed.
 * One that `isWholeOrAbsent` holds nothing while a record is missing.
 */
export function conformsAsTarget(name, open, { appends = false, isWholeOrAbsent = false } = {}) {
  async function given(items) {
    const world = await createWorld({ dynalite: true });
    await world.seed(items);
    const store = await open(world);
    const { processor, head, register = "", transformer = "() => {}" } = store;
    const move = "ctx => { ctx.record.PK = ctx.record.to ?? ctx.record.PK; delete ctx.record.to; }";
    world.preset(
      "p",
      `${register} runner.register(pipeline("all", [${processor}]).use(${move}).use(${transformer}).build());`,
      head,
    );
    return { world, store };
  }

  describe(name, () => {
    test("a dry run writes nothing, and a real one writes every record", async () => {
      const { world, store } = await given(ITEMS);
      expect(await world.transfer("p", { dryRun: true, createTarget: true })).toMatchObject({
        status: "completed",
        transferred: 3,
      });
      expect(await store.contents()).toEqual({});
      expect(await world.transfer("p", { createTarget: true })).toMatchObject({ status: "completed", transferred: 3 });
      expect(await store.contents()).toEqual(TEXTS);
    });

    test("of two writes to a key the last wins, and they are reported as a collision", async () => {
      const { world, store } = await given([item("a", "one", "same"), item("b", "two", "same")]);
      const last = plain((await world.source.items("source")).at(-1)).text;
      expect(await world.transfer("p", { createTarget: true })).toMatchObject({
        status: "completed-with-failures",
        collisions: 1,
      });
      expect(await store.contents()).toEqual({ same: last });
    });

    test("one refused entry fails one record", async () => {
      const { world, store } = await given(ITEMS);
      const fault = store.refuse("b");
      if (fault.text) await world.source.put("source", [item("b", fault.text)]);
      expect(await world.transfer("p", { createTarget: true })).toMatchObject({ transferred: 2, failed: 1 });
      expect(fault.text ?? fault.fired).toBeTruthy();
      expect(await store.contents()).toEqual(isWholeOrAbsent ? {} : { a: "one", c: "three" });
    });

    if (appends) {
      return test("verify and follow are refused", async () => {
        const { world } = await given(ITEMS);
        await expect(world.verify("p")).rejects.toThrow(/verify cannot compare with/);
        addStream(world.source);
        expect((await world.run(1, "p", "follow")).output).toMatch(/follow cannot/);
      });
    }

    test("what is missing, different and extra is found, saved and mended", async () => {
      const { world, store } = await given([...ITEMS, item("d", "four")]);
      await world.transfer("p", { createTarget: true });
      await store.drop("a");
      await store.plant("b", "changed");
      await store.plant("stray", "stray");
      const damaged = await store.contents();

      const found = await world.verify("p");
      expect(found.status).toBe("completed-with-failures");
      for (const kind of ["missing", "different", "extra"]) expect(found[kind], kind).toBeGreaterThan(0);
      expect(await store.contents()).toEqual(damaged);

      const mended = await world.verify("p", { repair: true, deleteExtra: true, yes: true });
      expect(mended, mended.log).toMatchObject({ status: "completed", deleted: found.extra });
      expect(await store.contents()).toEqual({ ...TEXTS, d: "four" });
      expect(savedText(mended.files.replaced)).toMatch(/changed[^]*stray|stray[^]*changed/);
    });

    test("follow takes back what a record wrote, unless another writes it too or the new version fails", async () => {
      const shared = [item("x", "both", "shared"), item("y", "both", "shared")];
      const { world, store } = await given([...ITEMS, item("d", "four"), ...shared]);
      const stream = addStream(world.source);
      const run = world.start("p", "follow", "--create-target");
      await until("the stream is read", () => world.source.calls("GetRecords") > 2);
      const fault = store.refuse("refused");
      await stream.put(item("d", fault.text ?? "five", "refused"));
      await stream.remove(item("x"));
      await stream.put(item("b", "moved", "elsewhere"));
      await stream.remove(item("a"));
      const expected = { elsewhere: "moved", c: "three", d: "four", shared: "both" };
      await until(
        "the changes are applied",
        async () => !["a", "b"].some(Object.hasOwn.bind(null, await store.contents())),
      );
      await until("they are saved", () => savedChanges(world) === stream.recorded);
      run.kill("SIGINT");
      const { json, output } = await run.done;
      expect(await store.contents(), output).toEqual(expected);
      expect(json.failed).toBe(1);
      expect(Object.keys(json.notes).join()).toMatch(/another record writes them too/);
    });
  });
}

function savedChanges(world) {
  const name = `.transfer/${runIdOf(world)}/checkpoints/stream.json`;
  return world.exists(name) && JSON.parse(world.read(name)).tally.metrics.changes;
}

function savedText(folder) {
  const files = readdirSync(folder, { recursive: true }).filter(name => name !== "files");
  const read = name => readFileSync(join(folder, name));
  return files.map(name => (name.endsWith(".gz") ? gunzipSync(read(name)) : read(name))).join();
}
