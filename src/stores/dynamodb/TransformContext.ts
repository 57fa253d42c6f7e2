import type { BaseRecord } from "../../values/BaseRecord.ts";
import type { DdbCoreTransformContext } from "./DdbProcessor.ts";

/** What a transformer gets in a pipeline with `DdbProcessor`, for your own type of record. */
export type TransformContext<TRecord = BaseRecord> = DdbCoreTransformContext.Interface<TRecord>;
