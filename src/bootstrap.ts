import { chooseDelivery } from "./chooseDelivery.ts";
import { MigrationConfig, settingsOf } from "./config/MigrationConfig.ts";
import type { MigrationConfiguration } from "./config/schema.ts";
import { OwnContainer } from "./delivery/createTargetProcessor.ts";
import { Delivery } from "./delivery/Delivery.ts";
import { Container } from "./di/index.ts";
import { unmatchedPathWarnings } from "./masking/transformers.ts";
import { Cache, createCache } from "./pipeline/context.ts";
import { LiveMetrics } from "./pipeline/LiveMetrics.ts";
import { Logger } from "./pipeline/Logger.ts";
import { nothingMatchedWarning } from "./pipeline/nothingMatched.ts";
import { PipelineBuilderFactory, PipelineBuilderFactoryImpl } from "./pipeline/PipelineBuilderFactory.ts";
import { PipelineRunner, PipelineRunnerImpl } from "./pipeline/PipelineRunner.ts";
import { ActivePreset } from "./pipeline/preset.ts";
import { AfterFlush } from "./pipeline/ShardLoop.ts";
import { SummaryWarnings } from "./pipeline/SummaryWarnings.ts";
import { TransferContext } from "./pipeline/TransferContext.ts";
import { RunStore } from "./state/RunStore.ts";
import { CredentialsImpl } from "./stores/aws/Credentials.ts";
import { CredentialSource, providersOf } from "./stores/aws/CredentialSource.ts";
import { registerDynamoDb } from "./stores/dynamodb/register.ts";
import { registerExports } from "./stores/export/register.ts";
import { registerDynamoSearch } from "./stores/dynamosearch/register.ts";
import { registerOpenSearch } from "./stores/opensearch/register.ts";
import { RateGate, createRateGate, type Reserve } from "./stores/aws/RateGate.ts";
import { RetrierImpl } from "./stores/aws/retry.ts";
import { registerS3 } from "./stores/s3/register.ts";
import { registerInPlace } from "./update/register.ts";
import { registerCompanion } from "./webiny/companion/register.ts";
import { registerWebiny } from "./webiny/register.ts";

export interface BootstrapOptions {
  readonly config: MigrationConfiguration;
  readonly run: TransferContext.Interface;
  readonly logger: Logger.Interface;
  readonly store: RunStore;
  readonly reserve: Reserve;
  /** Default: the config's providers. */
  readonly credentialSource?: CredentialSource;
}

/** Wires one process's container. Services are built on first use, so users' registrations, made next, win. */
export function bootstrap({ config, run, logger, store, reserve, credentialSource }: BootstrapOptions): Container {
  const container = new Container();
  container.registerInstance(OwnContainer, container);
  container.registerInstance(MigrationConfig, config);
  container.registerInstance(TransferContext, run);
  container.registerInstance(Logger, logger);
  container.registerInstance(RunStore, store);
  container.registerInstance(RateGate, createRateGate(settingsOf(config), reserve));
  container.registerInstance(LiveMetrics, { throttled: 0 });
  container.registerInstance(ActivePreset, {});
  container.registerInstance(Cache, createCache());
  const delivery = chooseDelivery(container);
  container.registerInstance(Delivery, delivery);
  container.registerInstance(AfterFlush, () => delivery.afterFlush());
  container.registerInstance(PipelineRunner, new PipelineRunnerImpl(container));
  container.registerInstance(PipelineBuilderFactory, new PipelineBuilderFactoryImpl(container));
  // A retry sees too few records to say that a path matches none.
  if (run.command !== "retry") container.registerInstance(SummaryWarnings, unmatchedPathWarnings);
  container.registerInstance(SummaryWarnings, nothingMatchedWarning);
  container.registerInstance(CredentialSource, credentialSource ?? providersOf(config));
  container.register(CredentialsImpl).inSingletonScope();
  container.register(RetrierImpl).inSingletonScope();

  registerDynamoDb(container);
  registerS3(container);
  registerExports(container);
  registerOpenSearch(container);
  registerDynamoSearch(container);
  registerWebiny(container);
  registerCompanion(container);
  if (run.inPlace) registerInPlace(container, run.inPlace);
  return container;
}
