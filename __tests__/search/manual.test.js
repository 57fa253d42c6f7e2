import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { createJiti } from "jiti";
import { expect, onTestFinished, test, vi } from "vitest";
import * as library from "../../src/dynamosearch/index.ts";
import { createWorld, typed } from "../kit/index.js";

const read = name => readFileSync(fileURLToPath(new URL(`../../docs/${name}`, import.meta.url)), "utf8");
const PRESET = ["--config", "config.ts", "--preset", "index-dynamosearch"];

test("the manual's way from a table to a Lambda works as written, and verify agrees with the Lambda", async () => {
  const world = await createWorld({ dynalite: true });
  const db = world.source;
  await db.createTable("articles", { id: "S" });
  await db.put("articles", [
    typed({ id: "a1", title: "Choosing a kettle", body: "A wide kettle boils sooner", tags: ["kitchen"] }),
    typed({ id: "a2", title: "Green tea", body: "Let the kettle cool first", tags: ["tea"] }),
    typed({ id: "a3", title: "Filter coffee", body: "Pour boiling water from the kettle" }),
  ]);
  const page = read("search.md") + read("search-lambda.md");
  for (const [, code, name] of page.matchAll(/^```ts\n(\/\/ (\S+)\n.*?)^```/gms)) world.write(name, code);
  const env = { AWS_ENDPOINT_URL: db.url, AWS_REGION: "us-east-1", AWS_ACCESS_KEY_ID: "a", AWS_SECRET_ACCESS_KEY: "b" };
  const cli = async (...args) => {
    const { code, stdout, output } = await world.cli(args, { env });
    expect(code, output).toBe(0);
    return stdout;
  };

  await cli(...PRESET, "--create-target");
  expect(page).toContain(await cli("search", "boiling kettles", "--config", "config.ts"));
  expect(read("search-analysis.md")).toContain(
    await cli("search", "--tokens", "The kettle's boiling", "--config", "config.ts"),
  );

  for (const [name, value] of Object.entries(env)) vi.stubEnv(name, value);
  for (const name of ["AWS_PROFILE", "AWS_ENDPOINT_URL_DYNAMODB"]) vi.stubEnv(name, undefined);
  onTestFinished(() => vi.unstubAllEnvs());
  const jiti = createJiti(import.meta.url, {
    fsCache: false,
    virtualModules: { "ddb-transfer/dynamosearch": library },
  });
  const handle = async (file, event) => (await jiti.import(world.path(file))).handler(event);
  const { body } = await handle("search.ts", { queryStringParameters: { q: "kettles -coffee" } });
  expect(page).toContain(body);
  expect(await handle("search.ts", { queryStringParameters: { q: "x".repeat(10_001) } })).toMatchObject({
    statusCode: 400,
  });

  const NewImage = typed({ id: "a2", title: "Black tea", tags: ["tea", "Assam"] });
  await db.put("articles", [NewImage]);
  await handle("indexer.ts", { Records: [{ eventName: "MODIFY", dynamodb: { Keys: { id: NewImage.id }, NewImage } }] });
  await cli("verify", ...PRESET);
});
