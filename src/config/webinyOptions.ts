import * as z from "zod";
import { optional, positive, text } from "./keyTypes.ts";

const pages = z.object({
  modelId: optional(
    text.regex(/^\w*$/, "must be a model id such as wbPage"),
    "Default: `wbyWbPage`. Use `wbPage` if v6 runs with `WEBINY_API_LEGACY_MODELS`, or is an early release",
  ),
  colors: optional(
    z.record(text, text),
    "The CSS value of each colour of your v5 theme. Default: the stock theme's `color1` to `color6`",
  ),
  classNames: optional(
    z.record(text, text),
    "Your v6 theme's class for each of v5's typography ids. Default: `wb-heading-1`, `wb-paragraph-1` and so on, `wb-blockquote-1`, `wb-unordered-list-1` and `wb-ordered-list-1`",
  ),
});

export const webinyShape = z.object({
  locales: optional(
    z.union(
      [z.enum(["default", "merge"]), z.record(text, z.record(text, text))],
      'must be "default", "merge" or { <tenant>: { <locale>: <target tenant> } }',
    ),
    "What becomes of each locale. Unset, the run stops if a tenant has several",
  ),
  adminUsers: optional(z.boolean(), "Transfer admin users. Their login accounts are outside the table"),
  pages: optional(
    z.union([z.boolean(), pages], "must be true, false or { modelId?, colors?, classNames? }"),
    "Convert Page Builder's pages",
  ),
  allowOutdatedSource: optional(z.boolean(), "Transfer a table that v5 has not brought up to date"),
  auditLogRetentionDays: optional(
    positive.max(36_500, "must be at most 36500"),
    "A log expires this long after it was created. Default: 60. The table's TTL soon deletes older ones, and the summary counts them",
  ),
});
