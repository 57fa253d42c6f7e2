import { spawn, type ChildProcess } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { findPackageRoot } from "../../support/findPackageRoot.ts";

/** All that the CLI inherits. No AWS setting, proxy or home folder of the user's is among it. */
const INHERITED = ["PATH", "SystemRoot", "TERM", "COLORTERM", "NO_COLOR", "CI", "LANG"];
const HAS_PROCESS_GROUPS = process.platform !== "win32";

/** A user's project in a temporary folder, and the real CLI run inside it. */
export class DemoProject {
  readonly #dir = mkdtempSync(join(tmpdir(), "ddb-transfer-demo-"));
  #running?: ChildProcess;

  write(files: Record<string, string>): void {
    for (const [name, content] of Object.entries(files)) {
      mkdirSync(dirname(join(this.#dir, name)), { recursive: true });
      writeFileSync(join(this.#dir, name), content);
    }
  }

  /** Runs the CLI on this terminal. True if it exits with 0. */
  async run(args: readonly string[]): Promise<boolean> {
    const folders = ["HOME", "USERPROFILE", "TMPDIR", "TEMP"].map(name => [name, this.#dir]);
    const inherited = INHERITED.map(name => [name, process.env[name]]);
    this.#running = spawn(process.execPath, [join(findPackageRoot(), "bin.js"), ...args], {
      cwd: this.#dir,
      env: { ...Object.fromEntries([...inherited, ...folders]), AWS_EC2_METADATA_DISABLED: "true" },
      stdio: ["ignore", "inherit", "inherit"],
      detached: HAS_PROCESS_GROUPS,
    });
    const [code] = await once(this.#running, "exit");
    this.#running = undefined;
    return code === 0;
  }

  /** Ends a running CLI with its workers, and deletes the folder. Synchronous, so that it can precede an exit. */
  remove(): void {
    const pid = this.#running?.pid;
    try {
      if (pid) process.kill(HAS_PROCESS_GROUPS ? -pid : pid, "SIGKILL");
    } catch {
      // It has just ended by itself.
    }
    rmSync(this.#dir, { recursive: true, force: true, maxRetries: 5 });
  }
}
