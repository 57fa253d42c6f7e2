import { UserError } from "../../support/errors.ts";
import { COPY_FLAGS, type CopyFlags } from "../copy/copyOptions.ts";
import { PLACE_OPTIONS } from "../copy/placeOptions.ts";
import { copyPlaces } from "../copy/runCopy.ts";
import { formatCommand } from "../format.ts";
import { RUN_OPTIONS, SCAN_OPTIONS } from "../options.ts";
import { print, printJson, style } from "../terminal.ts";
import { askPlace } from "./askPlace.ts";
import { Cancelled, askText, choose, confirm, faultIn } from "./prompts.ts";

const FLAG_NAMES = [...COPY_FLAGS, ...Object.keys({ ...RUN_OPTIONS, ...SCAN_OPTIONS })];

/** Asks for the two places of a `copy`, runs it, and offers a verify. */
export async function guideCopy(given: Partial<CopyFlags>): Promise<void> {
  let hasRun = false;
  const run = (command: "copy" | "verify", flags: CopyFlags): ReturnType<typeof copyPlaces> => {
    print(`\n${style("dim", "This step as one command, for scripts and CI:")}\n  ${commandFor(command, flags)}\n`);
    hasRun = true;
    return copyPlaces(command === "copy" ? "transfer" : command, flags);
  };
  try {
    const flags = await askCopy(given);
    const step = flags["dry-run"] ? "copy" : await askStep(flags);
    if (step === "plan") {
      const plan = await run("copy", { ...flags, "dry-run": true, "save-config": undefined });
      if (!plan || plan.resumeArgs) return;
      print();
    }
    if (step === "print" || (step === "plan" && !(await confirm("Run the real copy now?", { initial: false })))) {
      return print(`To run it later:\n  ${commandFor("copy", flags)}`);
    }
    const summary = await run("copy", flags);
    const canVerify = flags.to!.startsWith("ddb:") && !flags.json && !flags.limit;
    if (summary?.status !== "completed" || summary.dryRun || !canVerify) return;
    print();
    if (await confirm("Verify the target? It reads both sides again and writes nothing.", { initial: true })) {
      await run("verify", { ...flags, "create-target": undefined, "save-config": undefined });
    }
  } catch (error) {
    if (!(error instanceof Cancelled)) throw error;
    if (!hasRun) print("Cancelled. Nothing was copied.");
  } finally {
    if (given.json && !hasRun) printJson({ status: "cancelled" });
  }
}

async function askCopy(given: Partial<CopyFlags>): Promise<CopyFlags> {
  const { region, profile, endpoint, ...rest } = given;
  const sided = FLAG_NAMES.find(name => /^(from|to)-(?!format)/.test(name) && name in given);
  if (sided) throw new UserError(`--${sided} goes with places, as in: copy ddb:orders ddb:orders-copy. Name them.`);
  const source = await askPlace("source", { region, profile, endpoint });
  const canBePart = source.word.startsWith("ddb:") && !given.sample && !given["partition-key"];
  const part = canBePart ? await askPart() : {};
  const target = await askPlace("target", { region, profile, endpoint, ...source.access }, source);
  const access = Object.entries({ from: source, to: target }).flatMap(([side, place]) =>
    Object.entries(place.access).map(([name, value]) => [`${side}-${name}`, value]),
  );
  return { ...rest, ...part, ...Object.fromEntries(access), from: source.word, to: target.word };
}

async function askPart(): Promise<Partial<CopyFlags>> {
  const part = await choose("Which items?", [
    { value: "all", name: "All" },
    { value: "key", name: "Those of one partition key" },
    { value: "sample", name: "A sample of the partition keys" },
  ]);
  if (part === "all") return {};
  if (part === "key") return { "partition-key": [await askText({ message: "The key's value:" })] };
  const share = PLACE_OPTIONS.sample.coerce;
  return {
    sample: share(await askText({ message: "Share:", initial: "1%", fault: text => faultIn(() => share(text)) })),
  };
}

function askStep({ to, json }: CopyFlags): Promise<"plan" | "copy" | "print"> {
  const note = to!.startsWith("ddb:") ? " (items with the same key are overwritten)" : "";
  return choose("What now?", [
    // --json promises one object, so it gets one run.
    ...(json ? [] : [{ value: "plan", name: "Do a dry run first" } as const]),
    { value: "copy", name: `Copy${note}`, short: "Copy" },
    { value: "print", name: "Only show the command" },
  ]);
}

function commandFor(command: string, flags: CopyFlags): string {
  const words = FLAG_NAMES.flatMap(name => {
    const value = (flags as Record<string, unknown>)[name];
    if (value === undefined) return [];
    if (typeof value === "boolean") return [value ? `--${name}` : `--no-${name}`];
    if (name === "sample") return ["--sample", `${Number((100 * flags.sample!).toPrecision(12))}%`];
    const values = name === "segments" ? [value] : [value].flat();
    return values.flatMap(one => (String(one).startsWith("-") ? [`--${name}=${one}`] : [`--${name}`, `${one}`]));
  });
  return formatCommand([command, flags.from!, flags.to!, ...words]);
}
