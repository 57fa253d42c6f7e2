import { ATTRIBUTE_TYPES, type AttributeType, type ReadOptions } from "../../config/fileOptions.ts";
import type { CopyOptions } from "../../run/copy/copyConfig.ts";
import type { Place } from "../../run/copy/places.ts";
import type { Access } from "../../run/copy/sides.ts";
import { UserError } from "../../support/errors.ts";
import { refuseAny, type CopyFlags } from "./copyOptions.ts";
import { runOptionsFrom } from "./placeOptions.ts";

const READING_FLAGS = ["from-format", "types", "key", "table", "encoding", "header-line", "decimal-mark"] as const;
const FILE_FLAGS = ["format", "delimiter", "formula-guard"] as const;

/** `--format` is for the side that is a file, and for the target when both are. `--delimiter` is for the source then. */
export function copyOptionsFrom(flags: CopyFlags, from: Place, to: Place): CopyOptions {
  const [reads, writes] = [from.kind === "path", to.kind === "path"];
  if (!reads) refuseAny(flags, READING_FLAGS, "is for reading a file, and the source is a table");
  if (!reads && !writes) refuseAny(flags, FILE_FLAGS, "is for files, and both sides are tables");
  const delimiter = /^(tab|\\t)$/i.test(flags.delimiter ?? "") ? "\t" : flags.delimiter;
  const formulaGuard = flags["formula-guard"];
  const keyed = flags.key === undefined ? undefined : parseKey(flags.key);
  const types = { ...keyed?.types, ...parseTypes(flags.types ?? []) };
  const accessOf = (side: "from" | "to"): Access => ({
    region: flags[`${side}-region`] ?? flags.region,
    profile: flags[`${side}-profile`] ?? flags.profile,
    endpoint: flags[`${side}-endpoint`] ?? flags.endpoint,
  });
  return {
    ...runOptionsFrom(flags),
    from: accessOf("from"),
    to: accessOf("to"),
    read: {
      format: flags["from-format"] ?? (writes ? undefined : flags.format),
      types: Object.keys(types).length > 0 ? types : undefined,
      key: keyed?.key,
      table: flags.table,
      encoding: flags.encoding,
      headerLine: flags["header-line"],
      decimalMark: flags["decimal-mark"],
      delimiter,
      formulaGuard,
    },
    write: { format: flags.format, delimiter: reads ? undefined : delimiter, formulaGuard },
  };
}

/** `id`, or `pk,sk:N`. */
export function parseKey(written: string): Required<Pick<ReadOptions, "key" | "types">> {
  const parts = written.split(",").map(part => /^(.*?)(?:[:=]([SNB]))?$/s.exec(part.trim())!);
  const key = parts.map(([, name]) => name);
  if (key.length > 2 || key.includes("") || key[0] === key[1]) {
    throw new UserError(`A key is one or two attributes, such as id or pk,sk:N, not "${written}".`);
  }
  const typed = parts.filter(([, , type]) => type).map(([, name, type]) => [name, type]);
  return { key, types: Object.fromEntries(typed) };
}

/** A pair ends at its type, so a name may hold commas and equals signs. */
function parseTypes(lists: readonly string[]): Record<string, AttributeType> {
  const pair = new RegExp(String.raw`(.+?)[=:](${ATTRIBUTE_TYPES.join("|")})(?:, *|$)`, "gisy");
  const types = lists.flatMap(list => {
    const pairs = [...list.matchAll(pair)];
    const isWhole = pairs.map(([whole]) => whole).join("") === list;
    if (isWhole && !pairs.some(([, name]) => /=\w*,/.test(name))) return pairs;
    throw new UserError(
      `--types takes pairs such as qty=N,tags=SS, not "${list}". The types are ${ATTRIBUTE_TYPES.join(", ")}.`,
    );
  });
  return Object.fromEntries(types.map(([, name, type]) => [name, type.toUpperCase() as AttributeType]));
}
