// Preloaded into every measured process: at exit it appends its CPU time and peak memory to BENCH_USAGE_FILE.
const { appendFileSync, existsSync, readFileSync } = require("node:fs");
const { isMainThread } = require("node:worker_threads");

if (isMainThread) {
  process.on("exit", () => {
    const { userCPUTime, systemCPUTime, maxRSS } = process.resourceUsage();
    // On Linux, maxRSS starts from the parent's size at the fork.
    const status = existsSync("/proc/self/status") ? readFileSync("/proc/self/status", "utf8") : "";
    const peakKb = Number(/VmHWM:\s*(\d+)/.exec(status)?.[1] ?? maxRSS);
    const usage = { script: process.argv[1], cpuSeconds: (userCPUTime + systemCPUTime) / 1e6, peakMb: peakKb / 1024 };
    appendFileSync(process.env.BENCH_USAGE_FILE, `${JSON.stringify(usage)}\n`);
  });
}
