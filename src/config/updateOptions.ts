import * as z from "zod";
import { optional } from "./keyTypes.ts";

/** In `update.guard`: every attribute that the item has. */
export const EVERY_ATTRIBUTE = "*";

const attribute = z.string().min(1, "must not be empty");

export const updateShape = z.object({
  guard: optional(
    z.array(attribute).min(1, "must list an attribute"),
    'Guard only these attributes and those written. `"*"` is all that an item has',
  ),
  versionAttribute: optional(
    attribute,
    "Guard by this number, which the application raises on every write, and raise it too",
  ),
  capacityShare: optional(
    z.number().gt(0, "must be above 0").max(1, "must be a share of 1, such as 0.5"),
    "How much of each partition's capacity to use. Default: 0.5. 1 lifts the limit",
  ),
});

export type UpdateOptions = z.output<typeof updateShape>;
