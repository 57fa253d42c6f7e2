import { homedir } from "node:os";
import { join } from "node:path";
import { MEGABYTE, readTextFile } from "./textFile.ts";

/** A nested setting is named `parent.child`. */
export type Section = Readonly<Record<string, string | undefined>>;

/** As the AWS SDK's providers take them. */
export interface AwsFilePaths {
  readonly configFilepath?: string;
  /** The credentials file. */
  readonly filepath?: string;
}

/**
 * The sections of the AWS config and credentials files, under names such as `profile default` and `services local`.
 * The SDK's own reader is asynchronous, and `createConfig` is not.
 */
export function readAwsFiles({ configFilepath, filepath }: AwsFilePaths): Map<string, Section> {
  const { AWS_CONFIG_FILE, AWS_SHARED_CREDENTIALS_FILE } = process.env;
  const sections = readIni(configFilepath || AWS_CONFIG_FILE || "~/.aws/config");
  if (!sections.has("profile default")) sections.set("profile default", sections.get("default") ?? {});
  for (const [name, keys] of readIni(filepath || AWS_SHARED_CREDENTIALS_FILE || "~/.aws/credentials")) {
    sections.set(`profile ${name}`, { ...sections.get(`profile ${name}`), ...keys });
  }
  return sections;
}

export function expandHome(path: string): string {
  return path.startsWith("~/") ? join(process.env.HOME || homedir(), path.slice(2)) : path;
}

function readIni(path: string): Map<string, Section> {
  const sections = new Map<string, Record<string, string>>();
  let section: Record<string, string> = {};
  let parent: string | undefined;
  for (const line of textOf(path).split(/\r\n?|\n/)) {
    const text = line.split(/(?:^|\s)[;#]/)[0].trim();
    const equals = text.indexOf("=");
    if (text.startsWith("[") && text.endsWith("]")) {
      const name = text.slice(1, -1).replace(/^(\S+)\s(["']?)(.+)\2$/, "$1 $3");
      section = sections.get(name) ?? {};
      sections.set(name, section);
      parent = undefined;
    } else if (equals > 0) {
      const [key, value] = [text.slice(0, equals).trim().toLowerCase(), text.slice(equals + 1).trim()];
      if (!/^\s/.test(line)) parent = undefined;
      if (value === "") parent = key;
      else section[parent ? `${parent}.${key}` : key] = value;
    }
  }
  return sections;
}

/** To the SDK, too, a file that cannot be read is an empty one. */
function textOf(path: string): string {
  try {
    return readTextFile(expandHome(path), 64 * MEGABYTE);
  } catch {
    return "";
  }
}
