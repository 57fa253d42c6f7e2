// `npm run transfer --dry-run` gives the flag to npm, which passes it on only as the variable npm_config_dry_run.
import { UserError } from "../support/errors.ts";
import { oneLine } from "../support/text.ts";
import { style } from "./terminal.ts";

/** npm's own flags too, so they may be meant for it. Without them, a command only asks more or prints otherwise. */
const HARMLESS = ["yes", "json"];
const NOT_PASSED_ON = ["help", "version"];

/** The command's flags that npm kept for itself, as they were typed. */
function keptFlags(options: readonly string[], args: readonly string[]): string[] {
  const { env } = process;
  const bare = (name: string): string => name.replace(/^-+(no-)?|=.*|-/gs, "").toLowerCase();
  const given = args.filter(arg => arg.startsWith("--")).map(bare);
  return options.flatMap(name => {
    if (name.length === 1 || NOT_PASSED_ON.includes(name) || given.includes(bare(name))) return [];
    const value = env[`npm_config_${name.replaceAll("-", "_")}`] ?? env[`npm_config_${bare(name)}`];
    if (value === undefined) return [];
    if (value === "" || value === "false") return name === "copy" ? ["--no-copy"] : [];
    return [value === "true" ? `--${name}` : `--${name}=${oneLine(value)}`];
  });
}

/** Throws if the command would run without a flag that was meant for it. `options` are those that it takes. */
export function refuseKeptFlags(options: readonly string[], args: readonly string[]): void {
  const script = process.env.npm_lifecycle_event;
  const kept = script ? keptFlags(options, args) : [];
  const isHarmless = kept.every(flag => HARMLESS.includes(flag.slice(2)));
  if (kept.length === 0 || (isHarmless && script === "npx")) return;
  const place =
    script === "npx" ? "after the command's name: npx ddb-transfer" : `after "--": npm run ${oneLine(script!)} --`;
  const message = `npm kept ${kept.join(" and ")} for itself. Flags go ${place} … ${kept.join(" ")}`;
  if (isHarmless) process.stderr.write(`${style("yellow", "warning:")} ${message}\n`);
  else throw new UserError(`${message}\nNothing was done.`);
}
