export { fromAwsCredentialChain, fromAwsProfile } from "./config/credentialProviders.ts";
export { fromEnv, loadEnv, numberFromEnv } from "./config/env.ts";
export {
  createConfig,
  MigrationConfig,
  migrationConfigSchema,
  type MigrationConfiguration,
} from "./config/publicConfig.ts";
export type { MigrationConfigurationInput } from "./config/schema.ts";
export { initDataTransfer, type InitDataTransferContext } from "./config/setup.ts";
export { createTargetProcessor } from "./delivery/createTargetProcessor.ts";
export type { Entry } from "./delivery/Entry.ts";
export type { Target } from "./delivery/Target.ts";
export * from "./di/index.ts";
export {
  dropAttributes,
  pseudonymizeAttributes,
  replaceAttributes,
  type PseudonymOptions,
  type Replacement,
} from "./masking/transformers.ts";
export type { AccessCheck } from "./pipeline/AccessCheck.ts";
export type { Account } from "./pipeline/Account.ts";
export { Commands, type Command, type CommandEntry } from "./pipeline/Commands.ts";
export type { BaseTransformContext } from "./pipeline/context.ts";
export type { BaseRecord } from "./values/BaseRecord.ts";
export {
  AfterLoadPresetHook,
  AfterTransferHook,
  BeforeLoadPresetHook,
  BeforeTransferHook,
  type Hook,
} from "./pipeline/hooks.ts";
export { Logger } from "./pipeline/Logger.ts";
export type { Pipeline, PipelineBuilder } from "./pipeline/Pipeline.ts";
export type { NonEmptyArray, PipelineBuilderFactory } from "./pipeline/PipelineBuilderFactory.ts";
export { PipelineCustomizer } from "./pipeline/PipelineCustomizer.ts";
export type { PipelineRunner } from "./pipeline/PipelineRunner.ts";
export { createTransferPreset, type MigrationPreset, type PresetConfigureContext } from "./pipeline/preset.ts";
export { Processor } from "./pipeline/Processor.ts";
export { Scanner, type Page, type SourceRecord } from "./pipeline/Scanner.ts";
export { TransferContext } from "./pipeline/TransferContext.ts";
export { createFilter, createTransformer, type Filter, type Transformer } from "./pipeline/transformers.ts";
export { transfer, verify, type TransferOptions, type VerifyOptions } from "./run/library.ts";
export type { RunProgress } from "./run/Reporter.ts";
export type { Summary } from "./run/summary.ts";
export { DdbProcessor, type DdbCoreTransformContext } from "./stores/dynamodb/DdbProcessor.ts";
export type { TransformContext } from "./stores/dynamodb/TransformContext.ts";
export { DdbScanner } from "./stores/dynamodb/DdbScanner.ts";
export { SourceDynamoDbClient, TargetDynamoDbClient } from "./stores/dynamodb/DynamoDbClient.ts";
export { DynamoSearchProcessor } from "./stores/dynamosearch/DynamoSearchProcessor.ts";
export { OpenSearchClient } from "./stores/opensearch/OpenSearchClient.ts";
export { SearchIndexProcessor, type SearchIndexTransformContext } from "./stores/opensearch/SearchIndexProcessor.ts";
export { copyFileToTarget } from "./webiny/files/copyFileToTarget.ts";
export { SourceS3Client, TargetS3Client } from "./stores/s3/S3Client.ts";
export { S3Processor, createDdbTransformer, type DdbTransformContext } from "./stores/s3/S3Processor.ts";
export { UserError } from "./support/errors.ts";
export { findPackageRoot } from "./support/findPackageRoot.ts";
export { NumberValue } from "./values/numbers.ts";
export * from "./webiny/companion/index.ts";
export * from "./webiny/index.ts";
