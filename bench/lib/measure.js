import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";

/** `BENCH_BIN` names the `bin.js` of another built checkout, to compare two commits. */
export const BIN = process.env.BENCH_BIN ?? fileURLToPath(new URL("../../bin.js", import.meta.url));
export const CREDENTIALS = { accessKeyId: "test", secretAccessKey: "test" };
const USAGE = fileURLToPath(new URL("usage.cjs", import.meta.url));

/**
 * Runs Node once for each list of arguments, all at once, in a new folder that holds `files`. Start-up is included.
 * `cpuSeconds` is of all processes together; `peakMb` is of the largest, and `workerPeakMb` of our largest worker.
 * With `stopAfterSeconds`, the processes are killed then, and only `seconds` is known.
 */
export async function measure(commands, { files = {}, stopAfterSeconds } = {}) {
  const dir = mkdtempSync(join(tmpdir(), "ddb-transfer-bench-"));
  const env = {
    PATH: process.env.PATH,
    HOME: dir,
    AWS_ACCESS_KEY_ID: CREDENTIALS.accessKeyId,
    AWS_SECRET_ACCESS_KEY: CREDENTIALS.secretAccessKey,
    AWS_EC2_METADATA_DISABLED: "true",
    BENCH_USAGE_FILE: join(dir, "usage.jsonl"),
    NODE_OPTIONS: `--require ${JSON.stringify(USAGE)}`,
  };
  try {
    for (const [name, content] of Object.entries(files)) {
      mkdirSync(dirname(join(dir, name)), { recursive: true });
      writeFileSync(join(dir, name), content);
    }
    const started = performance.now();
    const outputs = await Promise.all(commands.map(args => runNode(args, { cwd: dir, env }, stopAfterSeconds)));
    const seconds = (performance.now() - started) / 1000;
    if (stopAfterSeconds) return { seconds };
    const lines = readFileSync(env.BENCH_USAGE_FILE, "utf8").trim().split("\n");
    const processes = lines.map(line => JSON.parse(line));
    const peakOf = list => Math.max(0, ...list.map(one => one.peakMb));
    return {
      seconds,
      cpuSeconds: processes.reduce((sum, one) => sum + one.cpuSeconds, 0),
      peakMb: peakOf(processes),
      workerPeakMb: peakOf(processes.filter(one => one.script?.includes("worker"))),
      stdout: outputs[0],
    };
  } finally {
    rmSync(dir, { recursive: true, force: true });
  }
}

async function runNode(args, options, stopAfterSeconds) {
  const child = spawn(process.execPath, args.map(String), {
    ...options,
    stdio: ["ignore", "pipe", "pipe"],
    timeout: 1000 * (stopAfterSeconds ?? 900),
  });
  const text = { stdout: "", stderr: "" };
  for (const name of ["stdout", "stderr"]) child[name].on("data", chunk => (text[name] += chunk));
  const [code] = await once(child, "close");
  if (code !== 0 && !(stopAfterSeconds && child.killed))
    throw new Error(`node ${args.join(" ")} exited with ${code}:\n${text.stderr.slice(-2000)}`);
  return text.stdout;
}

/** A config whose two tables, `source` and `target`, are at `url`. `more` replaces top-level keys and extends sides. */
export function configFor(url, { source, target, ...more } = {}) {
  const side = tableName => ({ region: "us-east-1", credentials: CREDENTIALS, dynamodb: { tableName, endpoint: url } });
  const sides = { source: { ...side("source"), ...source }, target: { ...side("target"), ...target } };
  return { ...sides, pipeline: { segments: 4 }, ...more };
}

/** Measures the real CLI. `summary` is its `--json` output. */
export async function measureCli(config, preset, { args = [], files } = {}) {
  const source = `import { createConfig } from "ddb-transfer";\nexport default createConfig(${JSON.stringify(config)});\n`;
  const command = [BIN, ...args, "--config", "config.ts", "--preset", preset, "--json"];
  const result = await measure([command], { files: { "config.ts": source, ...files } });
  return { ...result, summary: JSON.parse(result.stdout) };
}

export function median(values) {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

export function printTable(head, rows) {
  const all = [head, ...rows].map(row => row.map(String));
  const widths = head.map((_, n) => Math.max(...all.map(row => row[n].length)));
  const line = row =>
    `| ${row.map((cell, n) => (n ? cell.padStart(widths[n]) : cell.padEnd(widths[n]))).join(" | ")} |`;
  console.log([line(all[0]), line(widths.map(width => "-".repeat(width))), ...all.slice(1).map(line)].join("\n"));
}
