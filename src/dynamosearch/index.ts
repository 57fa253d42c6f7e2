// The entry point `ddb-transfer/dynamosearch`. Nothing here may import the CLI, the run, a store or the container.
export { UserError } from "../support/errors.ts";
export { Analyzer, CharacterFilter, TokenFilter, Tokenizer, type Token } from "./analysis/Analyzer.ts";
export * from "./analysis/analyzers.ts";
export type { AnalyzerOption } from "./analysis/byName.ts";
export * from "./analysis/dropFilters.ts";
export {
  CJKBigramFilter,
  CommonGramsFilter,
  EdgeNGramTokenFilter,
  NGramTokenFilter,
  ShingleFilter,
} from "./analysis/gramFilters.ts";
export * from "./analysis/rewriteFilters.ts";
export * from "./analysis/stemFilters.ts";
export * from "./analysis/tokenizers.ts";
export { DynamoSearch, DynamoSearch as default } from "./DynamoSearch.ts";
export type { FieldOptions } from "./fields.ts";
export { InputError } from "./Input.ts";
export type * from "./options.ts";
export type * from "./query/Query.ts";
export type { StreamRecord } from "./write/changes.ts";
export type { CreateIndexTableOptions } from "./write/indexTable.ts";
export type { Failure } from "./write/IndexWriter.ts";
