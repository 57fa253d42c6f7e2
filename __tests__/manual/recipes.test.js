import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, mkdtempSync, realpathSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, join } from "node:path";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { until } from "../kit/index.js";
import { ROOT, stepsOf } from "./pages.js";

const RECIPES = [
  "getting-started",
  "copy",
  "seed-development",
  "load-a-file",
  "backfill",
  "webiny-migration",
  "cut-over",
  "search",
];
const RUN_ID = /\b\d{13}\b/g;
/** Lines whose numbers depend on the machine, or on which record came first. */
const VARIES = / : |^ +[+~] |read units|It would take|^Following|^Run |^Resuming|^Complete|^Interrupted|127\.0\.0\.1/;

const home = realpathSync(mkdtempSync(join(tmpdir(), "ddb-transfer-manual-")));
const machine = {
  PATH: join(home, "bin") + delimiter + process.env.PATH,
  HOME: home,
  AWS_EC2_METADATA_DISABLED: "true",
};
let sandbox;
let pasted;

/** Runs a command line as a shell would, with both of its outputs as one. */
function start(command, cwd, env) {
  const child = spawn("sh", ["-c", `exec 2>&1; ${command}`], {
    cwd,
    env,
    detached: true,
    stdio: ["ignore", "pipe", "inherit"],
  });
  const run = { output: "", isOver: false, signal: name => run.isOver || process.kill(-child.pid, name) };
  child.stdout.setEncoding("utf8").on("data", text => (run.output += text));
  run.done = once(child, "close").then(([code]) => ((run.isOver = true), code));
  return run;
}

function comparable(line) {
  const text = line
    .replace(RUN_ID, "ID")
    .replace(/ in [\d.]+ (min \d+ )?s$/, "")
    .replace(/: \/\S*\//, ": ")
    .trimEnd();
  return VARIES.test(text) ? text.replace(/\d[\d.,]*/g, "0") : text;
}

/** The first shown line that the output lacks, in their order. `…` stands for lines, or for the end of one. */
function lineLacking(output, shown) {
  const lines = output.split("\n").map(comparable);
  let at = 0;
  return shown.find(line => {
    if (["", "…", "^C"].includes(line)) return false;
    const wanted = comparable(line);
    const fits = one => (wanted.endsWith("…") ? one.startsWith(wanted.slice(0, -1)) : one === wanted);
    at = lines.findIndex((one, n) => n >= at && fits(one)) + 1;
    return at === 0;
  });
}

beforeAll(async () => {
  mkdirSync(join(home, "bin"));
  symlinkSync(join(ROOT, "bin.js"), join(home, "bin", "ddb-transfer"));
  sandbox = start("exec ddb-transfer sandbox --port 0", home, machine);
  await until("the sandbox", () => sandbox.isOver || /AWS_SECRET_ACCESS_KEY=.*\n/.test(sandbox.output));
  pasted = Object.fromEntries([...sandbox.output.matchAll(/export (\w+)=(.*)/g)].map(([, ...pair]) => pair));
  expect(pasted.AWS_ENDPOINT_URL_DYNAMODB, sandbox.output).toMatch(/^http:\/\/127\.0\.0\.1:/);
});

afterAll(async () => {
  sandbox.signal("SIGINT");
  const code = await sandbox.done;
  rmSync(home, { recursive: true, force: true });
  expect(code).toBe(0);
});

test("the sandbox says what the manual shows, and names a port that is taken", async () => {
  const { shown } = stepsOf("docs/install.md").find(step => step.command === "ddb-transfer sandbox");
  expect(lineLacking(sandbox.output, shown), sandbox.output).toBeUndefined();

  const { port } = new URL(pasted.AWS_ENDPOINT_URL_DYNAMODB);
  const second = start(`ddb-transfer sandbox --port ${port}`, home, machine);
  expect([await second.done, second.output]).toEqual([1, expect.stringContaining(`Port ${port} is in use`)]);
});

test.each(RECIPES)("%s.md works as written, and shows what it prints", { timeout: 600_000 }, async name => {
  const folder = join(home, name);
  mkdirSync(folder);
  const env = { ...machine, ...pasted };
  const steps = stepsOf(`docs/${name}.md`);
  expect(steps.filter(step => step.command).length).toBeGreaterThan(1);
  /** The real id of each run that the page names. */
  const ids = new Map();

  for (const [n, { file, text, command, shown }] of steps.entries()) {
    if (file) writeFileSync(join(folder, file), text);
    const [, variable, value] = /^export (\w+)=(\w+)$/.exec(command) ?? [];
    if (variable) env[variable] = value;
    if (file || variable || command === "echo $?") continue;

    const run = start(
      command.replace(RUN_ID, id => ids.get(id)),
      folder,
      env,
    );
    onTestFinished(() => run.signal("SIGKILL"));
    const interrupt = shown.indexOf("^C");
    if (interrupt >= 0) {
      await until("the moment to stop", () => run.isOver || !lineLacking(run.output, shown.slice(0, interrupt)));
      run.signal("SIGINT");
    }
    const code = await run.done;
    const seen = `$ ${command}\n${run.output}`;
    expect(lineLacking(run.output, shown), seen).toBeUndefined();
    if (interrupt < 0) expect(code, seen).toBe(steps[n + 1]?.command === "echo $?" ? Number(steps[n + 1].shown[0]) : 0);
    const [named] = shown.join("\n").match(RUN_ID) ?? [];
    if (named && !ids.has(named)) ids.set(named, run.output.match(RUN_ID)[0]);
  }
});
