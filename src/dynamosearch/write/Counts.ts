import { hash } from "node:crypto";
import type { TypedItem } from "../../values/codec.ts";
import { METADATA_KEY, addTotals, type Totals } from "../format.ts";
import { isNamed, type IndexClient } from "../IndexClient.ts";

/** An update that names this many documents stays well within the 4 KB of an expression. */
export const DOCUMENTS_AT_ONCE = 50;

/**
 * Keeps `dc` and `tc` exact without a transaction, while other writers change other documents.
 *
 * A document counts with what its rows add up to. While its rows change, it counts with what its mark says: an
 * attribute of the metadata row, set before the first write. One update then moves the totals and removes the mark.
 * Whoever comes after a failure finds either the mark, or rows that agree with the totals.
 */
export class Counts {
  readonly #client: IndexClient;
  readonly #row: TypedItem;

  private constructor(client: IndexClient, row: TypedItem) {
    this.#client = client;
    this.#row = row;
  }

  static async read(client: IndexClient): Promise<Counts> {
    const [row = {}] = await client.get([METADATA_KEY]);
    return new Counts(client, row);
  }

  /** What an unfinished change of this document left in the totals. */
  markOf(id: string): Totals | undefined {
    const text = this.#row[markName(id)]?.S;
    return text === undefined ? undefined : JSON.parse(text);
  }

  /** Takes what each document counts with now, by id. Safe to repeat. */
  async mark(counted: ReadonlyMap<string, Totals>): Promise<void> {
    const marks = [...counted];
    await this.#client.updateMetadata({
      UpdateExpression: `SET ${marks.map((_, n) => `#m${n}=:m${n}`).join()}`,
      ExpressionAttributeNames: Object.fromEntries(marks.map(([id], n) => [`#m${n}`, markName(id)])),
      ExpressionAttributeValues: Object.fromEntries(
        marks.map(([, totals], n) => [`:m${n}`, { S: JSON.stringify(totals) }]),
      ),
    });
  }

  /** Replaces the marked documents' counts by `now`, the sum of their new ones. */
  async settle(counted: ReadonlyMap<string, Totals>, now: Totals): Promise<void> {
    const amounts = Object.entries([...counted.values()].reduce((sum, one) => addTotals(sum, one, -1), { ...now }));
    const marks = [...counted.keys()].map((id, n) => [`#m${n}`, markName(id)]);
    try {
      await this.#client.updateMetadata({
        UpdateExpression: `ADD ${amounts.map((_, n) => `#t${n} :t${n}`).join()} REMOVE ${marks.map(([m]) => m).join()}`,
        ConditionExpression: marks.map(([mark]) => `attribute_exists(${mark})`).join(" AND "),
        ExpressionAttributeNames: Object.fromEntries([...marks, ...amounts.map(([name], n) => [`#t${n}`, name])]),
        ExpressionAttributeValues: Object.fromEntries(amounts.map(([, by], n) => [`:t${n}`, { N: String(by) }])),
      });
    } catch (error) {
      if (!isNamed(error, "ConditionalCheckFailedException")) throw error;
      // With all marks gone, the update was made, and the SDK sent it again for want of a reply.
      const after = await Counts.read(this.#client);
      if (![...counted.keys()].some(id => after.markOf(id))) return;
      throw new Error("Another writer changed some of these documents at the same time. Try again.", { cause: error });
    }
  }
}

function markName(id: string): string {
  return `m:${hash("md5", id, "base64url").slice(0, 16)}`;
}
