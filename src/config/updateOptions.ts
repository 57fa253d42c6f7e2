import * as z from "zod";

/** In `update.guard`: every attribute that the item has. */
export const EVERY_ATTRIBUTE = "*";

const attribute = z.string().min(1, "must not be empty");

export const updateShape = z.object({
  guard: z.array(attribute).min(1, "must list an attribute").optional(),
  versionAttribute: attribute.optional(),
  capacityShare: z.number().gt(0, "must be above 0").max(1, "must be a share of 1, such as 0.5").optional(),
});

export type UpdateOptions = z.output<typeof updateShape>;
