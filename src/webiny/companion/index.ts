export { IndexConfigurationProvider } from "./IndexConfigurationProvider.ts";
export { createOsTransformer, OsProcessor, type OsTransformContext } from "./OsProcessor.ts";
export { OsScanner } from "./OsScanner.ts";
export * from "./transformers.ts";
