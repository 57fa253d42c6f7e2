import type { InPlace } from "../config/inPlace.ts";
import { Delivery } from "../delivery/Delivery.ts";
import type { Container } from "../di/index.ts";
import { SummaryWarnings } from "../pipeline/SummaryWarnings.ts";
import { checkTable } from "../stores/dynamodb/checkTable.ts";
import { ItemSource } from "../stores/dynamodb/ItemSource.ts";
import { ItemTarget } from "../stores/dynamodb/ItemTarget.ts";
import { Tables } from "../stores/dynamodb/Tables.ts";
import type { InPlaceDelivery } from "./InPlaceDelivery.ts";
import { UndoSource } from "./undo/UndoSource.ts";
import { EXPIRING } from "./UpdateDelivery.ts";

export const TTL_WARNING = "DynamoDB deletes an item whose TTL has passed, and undo cannot bring that back.";

/** Makes the table that is read the one that is written, and under `undo` the log what is read. */
export function registerInPlace(container: Container, inPlace: InPlace): void {
  const { side, table: section = "dynamodb", undoes } = inPlace;
  container.registerFactory(ItemTarget, () => {
    const { table } = container.resolve(Delivery) as InPlaceDelivery;
    return {
      name: table.name,
      items: container.resolve(Tables).targetOf(table),
      // Under `update`, the scanner has checked this very table.
      checkAccess: async () => (undoes ? [await checkTable(table, `${side}.${section}.tableName`)] : []),
    };
  });
  if (undoes) container.registerInstance(ItemSource, new UndoSource(undoes.runIds));
  container.registerInstance(SummaryWarnings, {
    warningsFor({ metrics, unmatched }) {
      const places = undoes ? Object.keys(unmatched) : [];
      return [
        ...(metrics[EXPIRING]
          ? [`Items get a TTL that has passed (${metrics[EXPIRING]} of them). ${TTL_WARNING}`]
          : []),
        ...places.map(
          place => `Only tables are taken back. What verify replaced in ${place} is saved in its replaced folder.`,
        ),
      ];
    },
  });
}
