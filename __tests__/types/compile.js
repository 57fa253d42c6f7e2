import { spawnSync } from "node:child_process";
import { fileURLToPath } from "node:url";

const TSC = fileURLToPath(new URL("../../node_modules/typescript/bin/tsc", import.meta.url));

/** The compiler's complaints about a project, or an empty string. */
export function typeErrors(project) {
  const { status, stdout, stderr } = spawnSync(process.execPath, [TSC, "-p", project], { encoding: "utf8" });
  return status === 0 ? "" : `exit ${status}\n${stdout}${stderr}`;
}
