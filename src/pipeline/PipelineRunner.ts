import { MigrationConfig, settingsOf } from "../config/MigrationConfig.ts";
import { Abstraction, type Container } from "../di/index.ts";
import { UserError } from "../support/errors.ts";
import { waitingFor } from "../support/waits.ts";
import { Cache, ContextExtension, contextFactory } from "./context.ts";
import { LateWork } from "./LateWork.ts";
import { LiveMetrics } from "./LiveMetrics.ts";
import { Logger } from "./Logger.ts";
import type { HookToken, Pipeline } from "./Pipeline.ts";
import { PipelineCustomizer, customized } from "./PipelineCustomizer.ts";
import { pagesOf } from "./PlainRecord.ts";
import { ActivePreset } from "./preset.ts";
import type { Processor, AnyProcessor } from "./Processor.ts";
import { RecordRouter, type RecordObserver } from "./RecordRouter.ts";
import type { Page, Scanner, SourceRecord } from "./Scanner.ts";
import { AfterFlush, ShardLoop, type ShardSink } from "./ShardLoop.ts";
import { addTally, emptyTally, type Counts } from "./Tally.ts";
import { TransferContext } from "./TransferContext.ts";

/** The pipelines that share a scanner, which is scanned once for all of them. */
export interface MergeGroup {
  readonly id: string;
  readonly scanner: Scanner.Interface;
  readonly pipelines: readonly Pipeline[];
  readonly processors: readonly AnyProcessor[];
}

export interface ShardStats {
  readonly mergeGroupId: string;
  readonly transferred: Counts;
  readonly blackholed: Counts;
  readonly unmatched: Counts;
}

export type LookAhead = (records: readonly SourceRecord[]) => void | Promise<void>;

interface RouterOptions {
  readonly observers?: readonly RecordObserver[];
  readonly late?: LateWork;
  /** Transformers see `ctx.dryRun`, though the run is a real one. */
  readonly isPreview?: boolean;
}

export class PipelineRunnerImpl {
  readonly #container: Container;
  readonly #lookAheads: LookAhead[] = [];
  readonly #warnedKeys = new Set<string>();
  #pipelines: Pipeline[] = [];
  #customized = 0;
  #stats: ShardStats | null = null;

  constructor(container: Container) {
    this.#container = container;
  }

  /** A record goes to the earliest registered pipeline that accepts it. */
  register(...pipelines: Pipeline[]): this {
    for (const pipeline of pipelines) {
      if (!pipeline?.scanner) throw new UserError("runner.register() takes built pipelines. End each with .build().");
      if (this.#pipelines.some(({ name }) => name === pipeline.name)) {
        throw new UserError(`Two pipelines are named "${pipeline.name}". Rename one.`);
      }
      this.#pipelines.push(pipeline);
    }
    return this;
  }

  /** Shows `peek` each page before its records are handled, so that it can start their look-ups together. */
  lookAhead(peek: LookAhead): this {
    this.#lookAheads.push(peek);
    return this;
  }

  getProcessors(): AnyProcessor[] {
    return [...new Set(this.#pipelines.flatMap(pipeline => pipeline.processors))];
  }

  getShardStats(): ShardStats | null {
    return this.#stats;
  }

  groups(): MergeGroup[] {
    const scanners = [...new Set(this.#pipelines.map(pipeline => pipeline.scanner))];
    const groups = scanners.map(scanner => {
      const pipelines = this.#pipelines.filter(pipeline => pipeline.scanner === scanner);
      const processors = [...new Set(pipelines.flatMap(pipeline => pipeline.processors))];
      return { id: pipelines[0].scannerName, scanner, pipelines, processors };
    });
    const twin = groups.find((group, n) => groups.findIndex(({ id }) => id === group.id) !== n);
    if (twin) throw new UserError(`Two scanner classes are named "${twin.id}". Rename one.`);
    return groups;
  }

  /** Applies the registered customizers to pipelines that have not had them. Returns those that matched none. */
  async customize(): Promise<PipelineCustomizer.Interface[]> {
    const customizers = this.#container.resolveAll(PipelineCustomizer);
    for (; this.#customized < this.#pipelines.length; this.#customized++) {
      const n = this.#customized;
      for (const customizer of customizers.filter(one => one.canUse(this.#pipelines[n].name))) {
        this.#pipelines[n] = await customized(this.#pipelines[n], customizer);
      }
    }
    return customizers.filter(customizer => !this.#pipelines.some(({ name }) => customizer.canUse(name)));
  }

  /** Runs a group's hooks, each token once: `before` in order and `after` in reverse. */
  async runHooks(group: MergeGroup, when: "before" | "after"): Promise<void> {
    const tokens: HookToken[] = [...new Set(group.pipelines.flatMap(pipeline => pipeline[`${when}Hooks`]))];
    const { runId } = this.#container.resolve(TransferContext);
    for (const token of when === "before" ? tokens : tokens.reverse()) {
      const hook = this.#container.resolve(token);
      await waitingFor(`the hook ${hook.constructor.name}`, () => hook.run({ runId, mergeGroupId: group.id }));
    }
  }

  /** Takes single records through the group's pipelines. */
  routerFor(group: MergeGroup, { observers = [], late, isPreview }: RouterOptions = {}): RecordRouter {
    const container = this.#container;
    const { command, dryRun } = container.resolve(TransferContext);
    const logger = container.resolve(Logger);
    const shared = {
      container,
      logger,
      cache: container.resolve(Cache),
      dryRun: isPreview || dryRun || command === "verify",
    };
    return new RecordRouter({
      pipelines: group.pipelines,
      contexts: contextFactory(shared, container.resolveAll(ContextExtension)),
      preset: container.resolve(ActivePreset).current,
      observers,
      late: late ?? new LateWork(logger),
      logger,
    });
  }

  /** The one loop of every command: `pages` through the group's pipelines, and their fate into `sink`. */
  async process(group: MergeGroup, pages: AsyncIterable<Page>, sink: ShardSink): Promise<void> {
    const container = this.#container;
    const isVerify = container.resolve(TransferContext).command === "verify";
    const logger = container.resolve(Logger);
    const late = new LateWork(logger);
    const loop = new ShardLoop({
      router: this.routerFor(group, { observers: sink.observers, late }),
      sink,
      processors: group.processors.filter(processor => !isVerify || processor.verifiable),
      flushEvery: settingsOf(container.resolve(MigrationConfig)).flushEvery,
      flushesByRange: !isVerify && group.processors.every(processor => processor.flushesIndependently),
      late,
      live: container.resolve(LiveMetrics),
      lookAheads: this.#lookAheads,
      afterFlush: container.resolve(AfterFlush),
      onUnclaimed: key => {
        if (isVerify || this.#warnedKeys.has(key)) return;
        this.#warnedKeys.add(key);
        logger.warn('No processor handles the commands with key "%s". Add one to the pipeline\'s processors.', key);
      },
    });
    await loop.run(pages);
  }

  async afterShard(group: MergeGroup, shard: Processor.AfterShardContext): Promise<void> {
    const isVerify = this.#container.resolve(TransferContext).command === "verify";
    for (const processor of group.processors) {
      if (isVerify && !processor.verifiable) continue;
      await waitingFor(`afterShard of ${processor.constructor.name}`, () => processor.afterShard?.(shard));
    }
  }

  /** Runs in this process, with no run state: every group with its hooks, or one shard. A failed record throws. */
  async run(only?: Processor.AfterShardContext): Promise<void> {
    await this.customize();
    const groups = this.groups();
    if (only && groups.length > 1) throw new UserError("run({ segment, totalSegments }) needs a single scanner.");
    for (const group of groups) {
      const shards = await group.scanner.listShards();
      if (only && only.totalSegments !== shards.length) {
        throw new UserError(`${group.id} has ${shards.length} shards, not ${only.totalSegments}.`);
      }
      if (!only) await this.runHooks(group, "before");
      for (const segment of only ? [only.segment] : shards.keys()) {
        await this.#runShard(group, shards[segment], { segment, totalSegments: shards.length });
      }
      if (!only) await this.runHooks(group, "after");
    }
  }

  async #runShard(group: MergeGroup, shard: unknown, where: Processor.AfterShardContext): Promise<void> {
    const tally = emptyTally();
    await this.process(group, pagesOf(group.scanner, shard), {
      commit(results) {
        for (const result of results) addTally(tally, result.tally);
        const failed = results.flatMap(result => result.accounts).find(account => account.outcome === "failed");
        if (failed) throw new Error(`${failed.source.label().key}: ${failed.cause}`);
      },
    });
    await this.afterShard(group, where);
    const { transferred, blackholed, unmatched } = structuredClone(tally);
    this.#stats = { mergeGroupId: group.id, transferred, blackholed, unmatched };
  }
}

export const PipelineRunner = new Abstraction<PipelineRunnerImpl>("PipelineRunner");
export namespace PipelineRunner {
  export type Interface = PipelineRunnerImpl;
}
