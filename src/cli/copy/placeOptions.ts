import type { Argv, InferredOptionTypes, Options } from "yargs";
import type { PartOptions, RunOptions } from "../../run/copy/copyConfig.ts";
import type { Access } from "../../run/copy/sides.ts";
import { count, text } from "../options.ts";

export const share =
  (flag: string) =>
  (written: string): number => {
    const percent = /^(\d*\.?\d+) ?%$/.exec(written)?.[1];
    if (Number(percent) > 0 && Number(percent) <= 100) return Number(`${percent}e-2`);
    throw new Error(`${flag} takes a percentage above 0, such as 1% or 0.5%, not "${written}"`);
  };

/** What every command that names places in place of a config takes. */
export const PLACE_OPTIONS = {
  region: text("Default: that of the AWS environment or profile"),
  profile: text("An AWS profile"),
  endpoint: text("A local DynamoDB, such as http://localhost:8000"),
  transform: text("A file whose default export is a transformer, or a list of them"),
  "partition-key": { ...text("Read only this partition key, by Query. Repeatable"), array: true },
  sample: { ...text("Read this share of the partition keys, such as 1%"), coerce: share("--sample") },
  "segment-count": count("--segment-count", "Parts of the source that are read in parallel. Default: by its size"),
  "max-read-units": count("--max-read-units", "Read units a second, for the whole run"),
  "max-write-units": count("--max-write-units", "Write units a second, for the whole run"),
  "save-config": text("Also write the equivalent config file"),
} as const satisfies Record<string, Options>;

export type PlaceFlags = InferredOptionTypes<typeof PLACE_OPTIONS>;

/** Call it before `options`. It lets `--partition-key` be repeated, while the last of any other flag still wins. */
export function withRepeatableFlags<T>(yargs: Argv<T>): Argv<T> {
  const keepLast = (flags: Record<string, unknown>): void => {
    for (const [name, value] of Object.entries(flags)) {
      if (Array.isArray(value) && !/^(_|partition-?key|types|guard)$/i.test(name)) flags[name] = value.at(-1);
    }
  };
  return yargs
    .parserConfiguration({ "greedy-arrays": false, "parse-positional-numbers": false })
    .middleware(keepLast, true);
}

export function accessFrom({ region, profile, endpoint }: PlaceFlags): Access {
  return { region, profile, endpoint };
}

export function runOptionsFrom(flags: PlaceFlags): RunOptions & PartOptions {
  return {
    transform: flags.transform,
    partitionKeys: flags["partition-key"],
    sample: flags.sample,
    segmentCount: flags["segment-count"],
    maxReadUnits: flags["max-read-units"],
    maxWriteUnits: flags["max-write-units"],
  };
}
