import type { SummaryWarnings } from "../../pipeline/SummaryWarnings.ts";
import { formatCount } from "../../support/text.ts";
import type { Item } from "../../values/Item.ts";

/** The metric that counts the writes with such attributes. */
export const WITH_REPLICATION_ATTRIBUTES = "itemsWithReplicationAttributes";

/** A global table of version 2017.11.29 keeps its own state in each item. */
export function hasReplicationAttributes({ names }: Item): boolean {
  return names.some(name => name.startsWith("aws:rep:"));
}

export const replicationWarning: SummaryWarnings.Interface = {
  warningsFor({ metrics }) {
    const count = metrics[WITH_REPLICATION_ATTRIBUTES];
    if (!count) return [];
    return [
      `Items keep the aws:rep:* attributes of a legacy global table (${formatCount(count)} of them). ` +
        "Another such table takes them for its own replication state; elsewhere they only take room. " +
        "To drop them, delete aws:rep:deleting, aws:rep:updateregion and aws:rep:updatetime in a transformer.",
    ];
  },
};
