import { bootstrap } from "../../bootstrap.ts";
import { setAutoSegments } from "../../config/autoSegments.ts";
import { inPlaceConfig } from "../../config/inPlace.ts";
import { loadConfig, loadInlineConfig, type InlineConfig, type LoadedConfig } from "../../config/loadConfig.ts";
import { settingsOf, type Settings } from "../../config/MigrationConfig.ts";
import { ModuleLoader, type CompiledModules } from "../../config/ModuleLoader.ts";
import type { LogLevel, MigrationConfiguration } from "../../config/schema.ts";
import { blaming, runUserSetup } from "../../config/setup.ts";
import type { Container } from "../../di/index.ts";
import * as api from "../../index.ts";
import { AfterLoadPresetHook, BeforeLoadPresetHook } from "../../pipeline/hooks.ts";
import { PipelineBuilderFactory } from "../../pipeline/PipelineBuilderFactory.ts";
import { PipelineRunner, type MergeGroup } from "../../pipeline/PipelineRunner.ts";
import { ActivePreset, type MigrationPreset } from "../../pipeline/preset.ts";
import type { CredentialSource } from "../../stores/aws/CredentialSource.ts";
import { createPacer, type Reserve } from "../../stores/aws/RateGate.ts";
import { UserError } from "../../support/errors.ts";
import { findPreset, loadPreset, type PresetFile } from "./presets.ts";
import { RunLogger, type ConsoleLog } from "./RunLogger.ts";
import { registerTransform } from "./transformFile.ts";
import type { RunIntent } from "../../state/manifest.ts";
import { runFolder, type RunStore } from "../../state/RunStore.ts";

/** A config file with the loader that imported it. The same loader must import its presets. */
export interface Project extends LoadedConfig {
  readonly loader: ModuleLoader;
}

export function createLoader(compiled?: CompiledModules): ModuleLoader {
  return new ModuleLoader(api, compiled);
}

export async function openProject(configPath: string, loader: ModuleLoader = createLoader()): Promise<Project> {
  return { ...(await loadConfig(configPath, loader)), loader };
}

export function inlineProject(inline: InlineConfig, compiled?: CompiledModules): Project {
  return { ...loadInlineConfig(inline), loader: createLoader(compiled) };
}

/** The project that a run was started with. */
export async function projectOf({ inline, configPath }: RunIntent, compiled?: CompiledModules): Promise<Project> {
  return inline ? inlineProject(inline, compiled) : openProject(configPath, createLoader(compiled));
}

export interface SessionOptions {
  readonly role: "orchestrator" | "worker";
  readonly project: Project;
  readonly intent: RunIntent;
  readonly store: RunStore;
  readonly logLevel: LogLevel | undefined;
  readonly consoleLog: ConsoleLog;
  /** Default: this process has the whole of the rate caps. */
  readonly reserve?: Reserve;
  /** Default: this process calls the config's providers. */
  readonly credentialSource?: CredentialSource;
}

/** One process's view of a run: the container, with the user's set-up applied and the preset configured. */
export interface Session {
  readonly project: Project;
  readonly config: MigrationConfiguration;
  readonly settings: Settings;
  readonly intent: RunIntent;
  readonly store: RunStore;
  /** The run's folder on this machine. */
  readonly folder: string;
  readonly container: Container;
  readonly log: RunLogger;
  readonly reserve: Reserve;
  readonly presetFile: PresetFile;
  readonly preset: MigrationPreset;
  readonly runner: PipelineRunner.Interface;
  readonly groups: readonly MergeGroup[];
}

export async function openSession(options: SessionOptions): Promise<Session> {
  const { role, project, intent, store } = options;
  const { runId, command, repair = false, inPlace } = intent;
  const { loader } = project;
  const config = inPlace ? inPlaceConfig(project.config, inPlace) : project.config;
  setAutoSegments(config, intent.segmentCount);
  const settings = settingsOf(config);
  const reserve = options.reserve ?? createPacer(settings);
  const folder = runFolder(runId);
  const log = new RunLogger(config, options.logLevel, options.consoleLog);
  const mends = repair || (role === "orchestrator" && intent.deleteExtra);
  const dryRun = intent.dryRun || (command === "verify" && !mends);
  const partial = Boolean(intent.segments || intent.limit);
  const { deleteExtra } = intent;
  // A stale read could miss a change from just before the stream is taken up, or make a right item look wrong.
  const consistentReads = command === "follow" || repair || deleteExtra || inPlace !== undefined;
  const run = {
    runId,
    command,
    dryRun,
    repair,
    deleteExtra,
    partial,
    consistentReads,
    retryOf: intent.retryOf,
    inPlace,
    folder,
  };
  const container = bootstrap({
    config,
    run,
    logger: log.logger,
    store,
    reserve,
    credentialSource: options.credentialSource,
  });

  const presetFile = findPreset(intent.preset, config.pipeline?.presetsDir);
  if (!inPlace?.skipsUserCode) await runUserSetup(project, container, loader);
  if (config.pipeline?.transform) await registerTransform(config.pipeline.transform, container, loader);
  if (role === "worker") {
    for (const hook of container.resolveAll(BeforeLoadPresetHook)) await hook.execute(config);
  }
  const preset = (container.resolve(ActivePreset).current = await loadPreset(presetFile, loader));
  if (preset.onlyInPlace && !inPlace) {
    throw new UserError(`The preset ${presetFile.name} changes a table in place, which only the update command does.`);
  }
  const runner = container.resolve(PipelineRunner);
  const pipelineBuilderFactory = container.resolve(PipelineBuilderFactory);
  const place = presetFile.isBuiltIn ? `Preset ${presetFile.name}` : presetFile.path;
  await blaming(place, () => preset.configure({ runner, pipelineBuilderFactory, container }));
  const idleCustomizers = await runner.customize();
  const groups = runner.groups();
  if (groups.length === 0)
    throw new UserError(`${place} registers no pipeline. Call runner.register(...) in configure.`);

  if (role === "worker") {
    for (const hook of container.resolveAll(AfterLoadPresetHook)) await hook.execute(config, preset);
  } else {
    for (const warning of project.warnings) log.logger.warn("%s", warning);
    for (const { name } of idleCustomizers)
      log.logger.warn('The customizer "%s" matches no pipeline of this preset.', name);
    if (presetFile.hides) {
      log.logger.warn(
        "The built-in preset %s runs, not %s. Rename that file, or pass its path.",
        presetFile.name,
        presetFile.hides,
      );
    }
  }
  return {
    project,
    config,
    settings,
    intent,
    store,
    folder,
    container,
    log,
    reserve,
    presetFile,
    preset,
    runner,
    groups,
  };
}
