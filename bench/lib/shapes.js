import { encodeItem } from "./typed.js";

/** Stands for a record's number in a template. The replay server writes the digits over it. */
export const SLOT = "@@@@@@@@@";
export const KEY_PREFIX = "ITEM#";

const words = (n, length) => `Fog lifted off pier ${n} before noon. `.repeat(Math.ceil(length / 30)).slice(0, length);
const head = n => ({
  PK: KEY_PREFIX + SLOT,
  SK: "A",
  TYPE: "article",
  savedOn: new Date(1.7e12 + n * 1e5).toISOString(),
});

function article(n) {
  return {
    ...head(n),
    GSI1_PK: `T#root#M#article#${n % 7}`,
    GSI1_SK: `${n}#0001`,
    version: (n % 9) + 1,
    locked: n % 2 === 0,
    deletedOn: null,
    createdBy: { id: `editor-${n % 89}`, displayName: `Editor ${n % 89}`, type: "admin" },
    values: {
      title: `Harbour "${n}" café notes`,
      slug: `harbour-notes-${n}`,
      price: n + 0.75,
      tags: ["coast", "weather", `tag-${n % 40}`, "weekly"],
      body: words(n, 640),
      sections: [0, 1, 2, 3].map(order => ({
        id: `section-${n}-${order}`,
        order,
        visible: true,
        content: { text: words(order, 80), width: 720 },
      })),
    },
  };
}

function document(n) {
  const section = order => ({ id: `section-${order}`, order, visible: true, text: words(n + order, 1460) });
  return { ...head(n), sections: Array.from({ length: 200 }, (_, order) => section(order)) };
}

/** By DynamoDB's size formula: `bytes` an item, and so how many fit in a 1 MB page. */
function shape(bytes, record) {
  const pageItems = Math.ceil((1024 * 1024) / bytes);
  return { bytes, pageItems, templates: () => Array.from({ length: pageItems }, (_, n) => encodeItem(record(n))) };
}

export const SHAPES = {
  "200 B": shape(200, n => ({ ...head(n), count: n, isActive: true, note: words(n, 115) })),
  "1.5 KB": shape(1500, article),
  "300 KB": shape(300_000, document),
  file: shape(200, n => ({ ...head(n), modelId: "fmFile", values: { "text@key": `files/${SLOT}.png` } })),
};

/** Record `n` of a shape as a typed item. */
export function itemOf(templates, n) {
  return JSON.parse(templates[n % templates.length].replaceAll(SLOT, String(n).padStart(SLOT.length, "0")));
}
