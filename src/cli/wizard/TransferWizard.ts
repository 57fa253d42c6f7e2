import { existsSync } from "node:fs";
import { join } from "node:path";
import type { RunRequest } from "../../run/orchestrator/openRun.ts";
import { orchestrate } from "../../run/orchestrator/orchestrate.ts";
import { findPreset } from "../../run/session/presets.ts";
import { openProject, type Project } from "../../run/session/Session.ts";
import type { Summary } from "../../run/summary.ts";
import { UserError } from "../../support/errors.ts";
import { oneLine } from "../../support/text.ts";
import { describeSide } from "../run/ConsoleReporter.ts";
import { formatCommand, formatDuration, formatPath, plural } from "../format.ts";
import { requestFrom, type RunFlags } from "../options.ts";
import { runWith } from "../run/runCommand.ts";
import { print, printJson, reserveStdoutForJson, style } from "../terminal.ts";
import { askEnv } from "./askEnv.ts";
import { ProjectEnv } from "./ProjectEnv.ts";
import { choosePreset, chooseProject, needsEnv, offerToFillEnv, withEnvHint } from "./projectQuestions.ts";
import { Cancelled, confirm, warn } from "./prompts.ts";
import { unapprovedValues } from "./unapprovedValues.ts";
import { findUnfinishedRun } from "./unfinishedRun.ts";

async function confirmOverwrite(targets: readonly string[]): Promise<boolean> {
  print(
    ["These are not empty, and an item with the same key will be overwritten:", ...targets.map(oneLine)].join("\n  "),
  );
  // Leaving the question is a no.
  return confirm("Write to them?", { initial: false }).catch(() => false);
}

/** Asks for what the flags leave out, then runs: a dry run if wanted, the transfer, and a verify. */
export class TransferWizard {
  readonly #flags: RunFlags;
  readonly #request: RunRequest;
  #hasRun = false;

  constructor(flags: RunFlags) {
    this.#flags = flags;
    this.#request = requestFrom("transfer", flags);
  }

  async run(): Promise<void> {
    const { json } = this.#flags;
    if (json) reserveStdoutForJson();
    try {
      await this.#guide();
    } catch (error) {
      if (!(error instanceof Cancelled)) throw error;
      if (!this.#hasRun) print("Cancelled. Nothing was transferred.");
    }
    if (json && !this.#hasRun) printJson({ status: "cancelled" });
  }

  async #guide(): Promise<void> {
    const folder = this.#flags.config ? undefined : await chooseProject({ offersCopy: !this.#flags.preset });
    if (folder === null) {
      this.#hasRun = true;
      return (await import("./guideCopy.ts")).guideCopy(this.#flags);
    }
    const configPath = this.#flags.config ?? join(folder!, "config.ts");
    if (folder && !existsSync(configPath)) {
      throw new UserError(`${formatPath(folder)} has no config.ts. Add one, or create a new project.`);
    }
    if (await this.#resumed(configPath)) return;

    const exported = { ...process.env };
    for (let fillsEnv = folder !== undefined && (await needsEnv(folder)); ; fillsEnv = true) {
      if (fillsEnv && !(await this.#filledEnv(folder!))) return;
      const project = await openProject(configPath).catch(error => offerToFillEnv(error, folder));
      if (project && fillsEnv) await this.#holdToApproved(project, folder!);
      const preset = project && (await this.#presetFor(project, folder));
      if (preset) return this.#transfer(project, preset).catch(error => Promise.reject(withEnvHint(error, folder)));
      if (!folder) throw new Cancelled();
      // What the config took from the old .env would win over the new one.
      for (const name of Object.keys(process.env)) if (!(name in exported)) delete process.env[name];
      project?.loader.forget();
    }
  }

  /** A config may name its own tables, and an exported variable wins over the file's. */
  async #holdToApproved({ config, path }: Project, folder: string): Promise<void> {
    const differences = unapprovedValues(config, new ProjectEnv(folder));
    if (differences.length === 0) return;
    const problem = [`${formatPath(path)} does not use the settings that you approved:`, ...differences].join("\n  ");
    const advice = "Have the config read those variables with fromEnv, and unset any that are exported.";
    if (this.#flags.yes) throw new UserError(`${problem}\nNothing was transferred. ${advice}`);
    warn(problem);
    if (await confirm("Go on with the config's values instead?", { initial: false })) return;
    print(advice);
    throw new Cancelled();
  }

  async #presetFor(project: Project, folder: string | undefined): Promise<string | null> {
    const { source, target } = project.config;
    print(`\n  Source  ${describeSide(source)}\n  Target  ${describeSide(target)}\n`);
    return this.#flags.preset ?? choosePreset(project, folder);
  }

  async #filledEnv(folder: string): Promise<boolean> {
    const isComplete = await askEnv(folder);
    print();
    if (
      isComplete &&
      (await this.#agrees("Go on with these settings? You can edit the file first.", { initial: true }))
    )
      return true;
    const edit = isComplete ? "Review" : "Add the OpenSearch values to";
    print(`${edit} ${formatPath(join(folder, ".env"))}, then start again:\n  ${formatCommand([])}`);
    return false;
  }

  async #resumed(configPath: string): Promise<boolean> {
    const run = await findUnfinishedRun(configPath, this.#request);
    if (!run) return false;
    const age = formatDuration((Date.now() - Date.parse(run.startedAt)) / 1000);
    const what = `Run ${run.runId} of ${formatPath(run.preset)}, begun ${age} ago,`;
    if (run.status === "running") {
      warn(`${what} is still running.`);
      return !(await confirm("Start another beside it?", { initial: false }));
    }
    print(`${what} stopped after ${plural(run.scanned, "record")}.`);
    if (!(await this.#agrees("Resume it?", { initial: true }))) return false;
    const project = await openProject(configPath);
    const summary = await this.#run({ ...this.#request, project, preset: run.preset, resume: run.runId });
    await this.#finish(project, summary);
    return true;
  }

  async #transfer(project: Project, preset: string): Promise<void> {
    findPreset(preset, project.config.pipeline?.presetsDir);
    const { yes, json, "dry-run": dryRunFlag } = this.#flags;
    const createTarget = this.#request.createTarget ?? (yes ? undefined : "ask");
    const request = { ...this.#request, project, preset, createTarget } as const;
    const dryRun =
      dryRunFlag ??
      (!yes && (await confirm("Do a dry run first? If not, the real transfer starts.", { initial: true })));
    if (dryRun) {
      const plan = await this.#run({ ...request, dryRun });
      // --json promises one object, so it gets one run.
      if (dryRunFlag || json || !plan || plan.resumeArgs) return;
      print();
      if (!(await confirm("Run the real transfer now?", { initial: false }))) {
        return print(`To run it later:\n  ${this.#commandFor(request)}`);
      }
    }
    await this.#finish(project, await this.#run({ ...request, dryRun: false }));
  }

  /** After a transfer: a verify, then the preset that must follow it. `--yes` agrees to no preset but the one chosen. */
  async #finish(project: Project, summary: Summary | undefined): Promise<void> {
    if (summary?.status !== "completed" || summary.dryRun || summary.limit || this.#flags.json) return;
    const verified = await this.#offerVerify(project, summary);
    const { next } = summary;
    if (!next) return;
    print(`\n${oneLine(next.reason)}`);
    const offers = !this.#flags.yes && (verified === undefined || verified.status === "completed");
    if (offers && (await confirm(`Go on with ${oneLine(next.preset)}?`, { initial: true })))
      return this.#transfer(project, next.preset);
    print(`That is still to do:\n  ${formatCommand(next.args)}`);
  }

  async #offerVerify(project: Project, summary: Summary): Promise<Summary | undefined> {
    const request = {
      ...this.#request,
      command: "verify",
      project,
      preset: summary.preset,
      createTarget: false,
    } as const;
    print();
    if (await this.#agrees("Verify the target? It reads both sides again and writes nothing.", { initial: true })) {
      return this.#run(request);
    }
    print(`To verify later:\n  ${this.#commandFor(request)}`);
    return undefined;
  }

  #run(request: RunRequest): Promise<Summary | undefined> {
    print(`\n${style("dim", "This step as one command, for scripts and CI:")}\n  ${this.#commandFor(request)}\n`);
    this.#hasRun = true;
    const asks = request.command === "transfer" && !request.resume && !this.#flags.yes;
    return runWith(this.#flags, (reporter, stop) => {
      if (asks) reporter.confirmOverwrite = confirmOverwrite;
      return orchestrate(request, reporter, stop);
    });
  }

  #commandFor(request: RunRequest): string {
    const { command, project, preset, dryRun, resume, segments, limit, workers, createTarget, logLevel } = request;
    const { yes, json } = this.#flags;
    const flags = {
      config: project!.path,
      preset,
      "dry-run": dryRun,
      resume,
      segments,
      limit,
      workers,
      "create-target": createTarget === true,
      "warm-target": typeof createTarget === "object" && createTarget.warmUnits,
      "log-level": logLevel,
      yes,
      json,
    };
    const words = Object.entries(flags).flatMap(([name, value]) => {
      if (!value) return [];
      return value === true ? [`--${name}`] : [`--${name}`, `${value}`];
    });
    return formatCommand(command === "transfer" ? words : [command, ...words]);
  }

  async #agrees(message: string, options: { initial: boolean }): Promise<boolean> {
    return this.#flags.yes || confirm(message, options);
  }
}
