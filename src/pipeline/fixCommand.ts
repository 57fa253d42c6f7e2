// Users' own commands keep what they held when they were queued, yet a processor may compare their parts by identity.
import { isDeepStrictEqual } from "node:util";
import { isPlainObject, snapshotOfData } from "../values/snapshot.ts";
import type { Command } from "./Commands.ts";
import { RecordCommand } from "./RecordCommand.ts";

interface Given {
  readonly command: Command;
  readonly members: readonly [name: string, value: unknown][];
}

const givenFor = new WeakMap<Command, Given>();

/** The command with a copy of each member's data. An instance cannot be copied, so it gets the copies itself. */
export function fixCommand(command: Command): Command {
  if (command instanceof RecordCommand) return command;
  const fixed = isPlainObject(command) ? { ...command } : command;
  const members = Object.entries(fixed).filter(
    ([name, value]) => typeof value === "object" && value !== null && Reflect.set(fixed, name, snapshotOfData(value)),
  );
  givenFor.set(fixed, { command, members });
  return fixed;
}

/** Puts back the objects that users gave, where these are still as they were. */
export function withGivenObjects(fixed: Command): Command {
  const given = givenFor.get(fixed);
  if (!given) return fixed;
  for (const [name, value] of given.members) {
    if (isDeepStrictEqual(Reflect.get(fixed, name), value)) Reflect.set(fixed, name, value);
  }
  return isDeepStrictEqual(fixed, given.command) ? given.command : fixed;
}
