import { createHash } from "node:crypto";
import { createWorld, expectSameItems, plain, typed } from "../kit/index.js";

export const PRESET = "index-dynamosearch";
export const FIELDS = [
  { name: "title", shortName: "t", analyzer: "standard" },
  { name: "body", analyzer: "standard" },
];

export const article = (n, title, body) => typed({ PK: `A#${n}`, SK: "A", title, body });
export const keyOf = n => typed({ PK: `A#${n}`, SK: "A" });
export const articles = count =>
  Array.from({ length: count }, (_, n) => article(n, `red fox ${n}`, n % 3 ? `the quick quick w${n % 5}` : undefined));

export const binary = hex => ({ B: Buffer.from(hex, "hex").toString("base64") });
export const metadata = totals => ({ ...typed({ p: "_", ...totals }), s: binary("00") });

export function posting(p, k, z, length) {
  const digest = createHash("md5").update(k).digest("hex");
  const counts = Math.min(z.length, 65_535).toString(16).padStart(4, "0") + length.toString(16).padStart(8, "0");
  return { ...typed({ p, k, z }), s: binary(counts + digest.slice(0, 16)), h: binary(digest.slice(0, 2)) };
}

/** The whole index of articles in lower-case words. It shares no code with the product. */
export function indexOf(items) {
  const totals = { dc: 0, "tc:t": 0, "tc:body": 0 };
  const rows = items.map(plain).flatMap(({ PK, SK, title, body }) => {
    const own = Object.entries({ t: title, body }).flatMap(([label, text]) => {
      const words = text ? text.split(" ") : [];
      totals[`tc:${label}`] += words.length;
      const positionsOf = word => [...words.keys()].filter(n => words[n] === word);
      return [...new Set(words)].map(word =>
        posting(`${label};${word}`, `S${PK};S${SK}`, positionsOf(word), words.length),
      );
    });
    if (own.length > 0) totals.dc++;
    return own;
  });
  return [...rows, metadata(totals)];
}

/** A world whose only target is the index table `postings`, which does not exist yet. */
export async function createIndexWorld(items, { keys, fields = FIELDS, ...options } = {}) {
  const world = await createWorld(options);
  await world.source.createTable("source", keys);
  await world.source.put("source", items);
  world.configureIndex = (settings, { target, ...overrides } = {}) => {
    const dynamoSearch = { tableName: "postings", endpoint: world.target.url, fields, ...settings };
    world.configure({ ...overrides, target: { dynamodb: undefined, s3: undefined, dynamoSearch, ...target } });
  };
  /** Gives every field whose analyzer is "custom" the object in `code`. */
  world.useAnalyzer = code => world.write("config.ts", world.read("config.ts").replaceAll('"custom"', code));
  world.index = () => world.target.items("postings");
  world.expectIndexOf = async wanted => expectSameItems(await world.index(), indexOf(wanted));
  world.expectExact = async () => world.expectIndexOf(await world.source.items("source"));
  world.remove = n => world.source.call("DeleteItem", { TableName: "source", Key: keyOf(n) });
  world.configureIndex();
  return world;
}
