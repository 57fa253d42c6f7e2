import { BatchClient, RegisterJobDefinitionCommand, SubmitJobCommand } from "@aws-sdk/client-batch";
import dockerignore from "@balena/dockerignore";
import { validate as lintDockerfile } from "dockerfile-utils";
import { Job } from "kubernetes-models/batch/v1";
import { expect, test } from "vitest";
import { parse } from "yaml";
import { dockerfileFor, findWorkspace } from "../../src/run/fleet/jobs/image.ts";
import { checkJobOptions } from "../../src/run/fleet/jobs/Job.ts";
import { parseStateUrl } from "../../src/run/fleet/sharedState.ts";
import { expectSameItems, rows, serve } from "../kit/index.js";
import { createFleetWorld, exits, prepareFleet } from "./fleet.js";

const ROLE = "arn:aws:iam::111122223333:role/transfer";
const SECRET = "arn:aws:secretsmanager:us-east-1:111122223333:secret:transfer-AbCdEf";
const BATCH = ["--engine", "batch", "--image", "transfer:1", "--queue", "big"];

/** What the Batch client sends for this input. It leaves out whatever the service's model does not know. */
async function asSent(Command, input) {
  let sent;
  const server = await serve((_, body) => ((sent = JSON.parse(body)), { body: "{}" }));
  const credentials = { accessKeyId: "test", secretAccessKey: "test" };
  await new BatchClient({ region: "us-east-1", endpoint: server.url, credentials }).send(new Command(input));
  await server.stop();
  return sent;
}

test("the Kubernetes Job fits the schema, holds no secret, and its arguments run whatever the paths", async () => {
  const world = await createFleetWorld();
  await world.seed(rows(20));
  const folder = `my "app": $(HOME) #1 é`;
  world.write(`${folder}/config.ts`, `${world.read("config.ts")}\napi.loadEnv(import.meta.url);`);
  world.write(`${folder}/.env`, "PASSWORD=hunter2-password\n");
  world.write("package.json", "{}");
  world.write(".dockerignore", "dumps\n!**/.env\n");
  const project = ["--config", `${folder}/config.ts`, "--state", "s3://state/a $$ b: {c}/", "--parallelism", "1"];
  const fleet = await prepareFleet(world, "copy-ddb", ...project, "--role", "no", "--secret", "0123");

  const text = world.read(`fleet/${fleet.runId}/job.yaml`);
  const job = parse(text, { version: "1.1" });
  new Job(job).validate();
  expect(() => new Job({ ...job, spec: { ...job.spec, completions: "2" } }).validate()).toThrow("completions");
  expect(job.spec).toMatchObject({ completionMode: "Indexed", completions: 2, parallelism: 1 });
  expect(job.spec.podFailurePolicy.rules[1]).toMatchObject({ action: "FailIndex", onExitCodes: { values: [3] } });
  const { serviceAccountName, containers } = job.spec.template.spec;
  expect([serviceAccountName, containers[0].envFrom]).toEqual(["no", [{ secretRef: { name: "0123" } }]]);
  const dockerfile = world.read(`fleet/${fleet.runId}/Dockerfile`);
  expect(lintDockerfile(dockerfile)).toEqual([]);
  expect(dockerfile.split("FROM node:22-slim")[0]).toContain("rm -f .yarnrc .yarnrc.yml");
  const state = [...world.s3.bucket("state").values()].map(({ body }) => body).join();
  expect(text + dockerfile + state).not.toContain("hunter2");

  const copied = [`${folder}/config.ts`, `fleet/${fleet.runId}/ddb-transfer.tgz`];
  const kept = [
    ".env",
    `${folder}/.env`,
    ".env.prod",
    ".envrc",
    "a/prod.env",
    ".pulumi/apps/core/.pulumi/stacks/core/prod.json",
    ".ssh/id_ed25519",
    ".kube/config",
    ".docker/config.json",
    ".netrc",
    "backups/AWSDynamoDB/1/data/a.json.gz",
    "a/source.pulumi.json",
    ".transfer/1/run.json",
    "a/.transfer/x",
    "dumps/1",
  ];
  expect(copied.every(world.exists)).toBe(true);
  const rules = dockerignore().add(world.read(".dockerignore"));
  expect(rules.filter([...copied, ...kept])).toEqual(copied);

  const args = containers[0].args.map(arg =>
    arg.replace(/\$\$|\$\(\w+\)/g, match => (match === "$$" ? "$" : "expanded")),
  );
  for (const index of ["0", "1"]) await exits(0, world.spawn(args, { env: { JOB_COMPLETION_INDEX: index } }));
  expectSameItems(await world.target.items("target"), rows(20));
});

test("the Batch files are what its API takes, and name the secret's variables", async () => {
  const world = await createFleetWorld();
  await world.seed(rows(1));
  world.write(".env", "PASSWORD=hunter2-password\nEMPTY=\nSOURCE_PROFILE=mine\n");
  const access = ["--role", ROLE, "--execution-role", ROLE, "--secret", SECRET];
  const { runId, state } = await prepareFleet(world, "copy-ddb", ...BATCH, ...access);
  const [definition, job] = ["job-definition", "job"].map(name =>
    JSON.parse(world.read(`fleet/${runId}/${name}.json`)),
  );

  expect(await asSent(RegisterJobDefinitionCommand, { ...definition, unknown: 1 })).toEqual(definition);
  expect(await asSent(SubmitJobCommand, job)).toMatchObject(job);
  expect(job).toMatchObject({
    jobQueue: "big",
    jobDefinition: definition.jobDefinitionName,
    arrayProperties: { size: 2 },
  });
  expect(definition.retryStrategy.evaluateOnExit).toEqual([{ onExitCode: "3", action: "EXIT" }]);
  expect(definition.containerProperties).toMatchObject({
    command: ["fleet", "work", state, "--config=./config.ts"],
    secrets: [{ name: "PASSWORD", valueFrom: `${SECRET}:PASSWORD::` }],
  });
});

test("one segment on Batch is a plain job that names its index", async () => {
  const world = await createFleetWorld();
  await world.seed(rows(5));
  world.configure({ pipeline: { segments: 1 } });
  world.write(".env", "REGION=us-east-1\n");
  const { runId, missingVariables } = await prepareFleet(world, "copy-ddb", ...BATCH);
  expect(missingVariables).toEqual(["REGION"]);
  expect(JSON.parse(world.read(`fleet/${runId}/job.json`))).not.toHaveProperty("arrayProperties");
  await exits(0, world.spawn(JSON.parse(world.read(`fleet/${runId}/job-definition.json`)).containerProperties.command));
  expectSameItems(await world.target.items("target"), rows(5));
});

test("the Dockerfile installs the package as the workspace does, where a build can", async () => {
  const world = await createFleetWorld();
  const installOf = (spec, lock = "package-lock.json", content = "{}") => {
    const folder = `w${Math.random()}`;
    world.write(`${folder}/package.json`, JSON.stringify({ dependencies: { "ddb-transfer": spec } }));
    world.write(`${folder}/${lock}`, content);
    const dockerfile = dockerfileFor(
      findWorkspace(world.path(folder, "projects/a/config.ts")),
      "fleet/1/ddb-transfer.tgz",
    );
    expect(lintDockerfile(dockerfile)).toEqual([]);
    return /^RUN (.*)/m.exec(dockerfile)[1];
  };
  expect(installOf("file:vendor/ddb-transfer-0.1.0.tgz")).toMatch(/^npm ci/);
  expect(installOf("git+https://git.test/ddb-transfer.git#v1", "yarn.lock")).toBe("yarn install --frozen-lockfile");
  expect(installOf("file:vendor/a.tgz", "yarn.lock", "__metadata:\n")).toContain("yarn install --immutable");
  for (const spec of [undefined, "file:../ddb-transfer", "file:/tmp/a.tgz", "git+ssh://git@git.test/a.git", "^0.1.0"]) {
    expect(installOf(spec)).toContain("ddb-transfer@file:fleet/1/ddb-transfer.tgz");
  }
});

test("bad names are refused with their flag", () => {
  const refusal = options => () => checkJobOptions({ engine: "kubernetes", image: "a", ...options });
  expect(refusal({ image: "a\nRUN b" })).toThrow("--image takes");
  expect(refusal({ image: undefined, engine: undefined })).toThrow("--engine");
  expect(refusal({ queue: "q" })).toThrow("--queue is for --engine batch");
  expect(refusal({ secret: "KEY=hunter2" })).toThrow(/^--secret takes [^=]*$/);
  expect(refusal({ engine: "batch" })).toThrow("Pass --queue");
  expect(refusal({ engine: "batch", queue: "q", secret: SECRET })).toThrow("Pass --execution-role");
  for (const url of [
    "./state",
    "s3://",
    "s3://state/a/../b",
    "s3://state//a",
    "s3://state/\u001b",
    `s3://state/${"a".repeat(600)}`,
  ]) {
    expect(() => parseStateUrl(url)).toThrow("The state's place");
  }
});
