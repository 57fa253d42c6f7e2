import type { InferredOptionTypes, Options } from "yargs";
import type { UpdateOptions } from "../../config/updateOptions.ts";
import { UserError } from "../../support/errors.ts";
import { share } from "../copy/placeOptions.ts";
import { RUN_OPTIONS, text } from "../options.ts";

const { "create-target": _create, "warm-target": _warm, ...runOptions } = RUN_OPTIONS;
/** A run in place has no target to create. */
export const IN_PLACE_RUN_OPTIONS = runOptions;

export const GUARD_OPTIONS = {
  guard: {
    ...text("Guard only these attributes and those written, such as status,closedAt. * is all that an item has"),
    array: true,
  },
  "version-attribute": text("Guard by this number, which the application raises on every write, and raise it too"),
  "capacity-share": {
    ...text("How much of each partition's capacity to use. Default: 50%. 100% lifts the limit"),
    coerce: share("--capacity-share"),
  },
} as const satisfies Record<string, Options>;

/** Only those that are given, so that the rest come from the config. Undefined if none is. */
export function updateOptionsFrom(
  flags: Partial<InferredOptionTypes<typeof GUARD_OPTIONS>>,
): UpdateOptions | undefined {
  const options: UpdateOptions = {
    guard: flags.guard?.flatMap(list => list.split(",")).map(name => name.trim()),
    versionAttribute: flags["version-attribute"],
    capacityShare: flags["capacity-share"],
  };
  if (options.guard?.includes("") || options.versionAttribute === "") {
    throw new UserError("An attribute's name is empty. Write --guard status,closedAt or --version-attribute version.");
  }
  const given = Object.entries(options).filter(([, value]) => value !== undefined);
  return given.length > 0 ? Object.fromEntries(given) : undefined;
}
