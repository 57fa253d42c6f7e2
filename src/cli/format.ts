import { relative, sep } from "node:path";
import { formatCount, oneLine } from "../support/text.ts";

export { formatCount };

export function plural(count: number, noun: string): string {
  return `${formatCount(count)} ${noun}${count === 1 ? "" : "s"}`;
}

export function formatBytes(bytes: number): string {
  const units = ["B", "KB", "MB", "GB", "TB"];
  const power = Math.min(units.length - 1, Math.floor(Math.log10(Math.max(1, bytes)) / 3));
  return `${(bytes / 1000 ** power).toFixed(power === 0 ? 0 : 1)} ${units[power]}`;
}

export function formatDuration(seconds: number): string {
  if (seconds < 10) return `${Number(seconds.toFixed(1))} s`;
  const whole = Math.round(seconds);
  if (whole < 60) return `${whole} s`;
  if (whole < 3600) return `${Math.floor(whole / 60)} min ${whole % 60} s`;
  return `${Math.floor(whole / 3600)} h ${Math.floor((whole % 3600) / 60)} min`;
}

/** Relative when it is inside the working directory. */
export function formatPath(path: string): string {
  return oneLine(path.startsWith(process.cwd() + sep) ? relative(process.cwd(), path) : path);
}

export function formatPlaces(places: readonly string[]): string {
  return places.map(formatPath).join(" → ");
}

/** A command to paste, starting the CLI the way this process was started. */
export function formatCommand(args: readonly string[]): string {
  const { npm_lifecycle_event: script, npm_config_user_agent: agent = "" } = process.env;
  const started = process.argv[1] ?? "";
  let start = started.endsWith(".js") ? ["node", started] : ["ddb-transfer"];
  if (script === "npx") start = ["npx", "ddb-transfer"];
  const manager = /^(yarn|pnpm)/.exec(agent)?.[0];
  if (script === "transfer") start = manager ? [manager, "transfer"] : ["npm", "run", "transfer", "--"];
  return formatWords([...start, ...args]);
}

/** Words for a shell, with paths shortened. */
export function formatWords(words: readonly string[]): string {
  return words.map(formatPath).map(quoted).join(" ");
}

function quoted(word: string): string {
  if (/^[\w@%+=:,./-]+$/.test(word)) return word;
  return process.platform === "win32" ? `"${word}"` : `'${word.replaceAll("'", "'\\''")}'`;
}
