// An application that writes to the table all along, and a model of what the table must hold.
import { plain, typed } from "../kit/index.js";

const TableName = "source";
const KINDS = ["plain", "plain", "stale", "moving", "indexed"];

export const TRANSFORMER = `
  if (record.kind === "stale") return ctx.deleteRecord();
  if (record.kind === "lookUp" || record.unit === "cent") return;
  Object.assign(record, { price: record.price * 100, unit: "cent" });
  delete record.legacy;
  if (record.kind === "moving") record.PK = "new#" + record.id;
  if (record.kind === "indexed") ctx.putRecord({ PK: "lookUp#" + record.id, SK: "A", kind: "lookUp", id: record.id });`;

/** Its methods must not overlap with each other or with other writes. */
export class Application {
  things = [];
  #tables;
  #random;
  #hasVersions;

  constructor(tables, random, { hasVersions }) {
    this.#tables = tables;
    this.#random = random;
    this.#hasVersions = hasVersions;
  }

  pick(list) {
    return list[Math.floor(this.#random() * list.length)];
  }

  async insert({ isLate = false } = {}) {
    const id = this.things.length;
    // Newer code writes the new shape, which no undo may touch.
    const isPinned = isLate && this.#random() < 0.5;
    const kind = isPinned ? "plain" : this.pick(KINDS);
    const thing = { id, kind, dollars: 1 + id, hits: 0, notes: {}, isLate, isPinned, version: 0 };
    this.things.push(thing);
    await this.#tables.put(TableName, [typed(itemsOf(thing, { isConverted: isPinned })[0])]);
  }

  /** `action` is `increment`, `annotate`, `reprice` or `delete`. It does nothing to a thing that is gone. */
  async act(action, thing) {
    const stored = await this.#find(thing);
    if (!stored) return;
    const isConverted = stored.unit === "cent";
    // No condition sees an added attribute, so without a version one is lost between the last look and a removal.
    const isInBlindSpot = thing.wasLookedAt && !this.#hasVersions && ["moving", "stale"].includes(thing.kind);
    if (action === "annotate" && isInBlindSpot && !isConverted) return;
    if (isConverted && (thing.kind === "moving" || ["reprice", "delete"].includes(action))) thing.isPinned = true;
    if (action === "delete") {
      thing.isDeleted = true;
      return void (await this.#tables.call("DeleteItem", { TableName, Key: typed({ PK: stored.PK, SK: "A" }) }));
    }

    if (action === "increment") [thing.hits, stored.hits] = [thing.hits + 1, stored.hits + 1];
    if (action === "reprice")
      [thing.dollars, stored.price] = [thing.dollars + 1, stored.price + (isConverted ? 100 : 1)];
    if (action === "annotate") {
      const name = `note.${Object.keys(thing.notes).length}`;
      stored[name] = thing.notes[name] = [{ by: "application" }];
    }
    if (this.#hasVersions) {
      if ((stored.version ?? 0) < thing.version) throw new Error(`The version of ${stored.PK} has gone back.`);
      thing.version = stored.version = (stored.version ?? 0) + 1;
    }
    await this.#tables.put(TableName, [typed(stored)]);
  }

  async #find({ id, kind }) {
    for (const PK of kind === "moving" ? [`old#${id}`, `new#${id}`] : [`old#${id}`]) {
      const { Item } = await this.#tables.call("GetItem", { TableName, Key: typed({ PK, SK: "A" }) });
      if (Item) return plain(Item);
    }
    return undefined;
  }
}

/** What a thing amounts to in the table, before or after the update, without its version. */
export function itemsOf({ id, kind, dollars, hits, notes, isDeleted }, { isConverted }) {
  const common = {
    PK: `old#${id}`,
    SK: "A",
    id,
    kind,
    hits,
    details: { tags: new Set(["a", "b"]), sizes: [1, 2] },
    ...notes,
  };
  if (!isConverted) return isDeleted ? [] : [{ ...common, price: dollars, legacy: { id } }];
  const lookUps = kind === "indexed" ? [{ PK: `lookUp#${id}`, SK: "A", kind: "lookUp", id }] : [];
  if (isDeleted || kind === "stale") return lookUps;
  return [{ ...common, price: 100 * dollars, unit: "cent", ...(kind === "moving" && { PK: `new#${id}` }) }, ...lookUps];
}
