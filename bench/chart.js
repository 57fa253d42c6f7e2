// Draws the partitioned cases that `npm run bench -- --save <file>` has measured.
// Usage: node bench/chart.js <results.json> <chart.svg>
import { readFileSync, writeFileSync } from "node:fs";
import { isPartitioned } from "./lib/results.js";

const [input, output] = process.argv.slice(2);
if (!output) throw new Error("Usage: node bench/chart.js <results.json> <chart.svg>");
const cases = Object.values(JSON.parse(readFileSync(input, "utf8"))).filter(isPartitioned);
if (cases.length === 0)
  throw new Error(`${input} has no partitioned case. Run: npm run bench -- --save ${input} partitions`);

const TITLE = "Share of a simulated target's write capacity, start-up included";
const COLOURS = ["#0969da", "#bf8700", "#8250df", "#8c959f"];
const [WIDTH, LEFT, FULL, TOP, BAR, GAP] = [760, 180, 520, 84, 15, 18];
const names = [...new Set(cases.flatMap(({ rows }) => rows.map(({ name }) => name)))];
const groupHeight = names.length * BAR + GAP;
const bottom = TOP + cases.length * groupHeight - GAP / 2;

const escaped = words => words.replaceAll("&", "&amp;").replaceAll("<", "&lt;");
const text = (x, y, words, more = "") => `<text x="${x}" y="${y}" ${more}>${escaped(words)}</text>`;
const box = (x, y, width, height, fill) =>
  `<rect x="${x}" y="${y}" width="${width}" height="${height}" fill="${fill}"/>`;

const legend = names.flatMap((name, n) => {
  const [x, y] = [LEFT + 260 * (n % 2), 40 + 18 * Math.floor(n / 2)];
  return [box(x, y, 11, 11, COLOURS[n]), text(x + 17, y + 10, name)];
});
const grid = [0, 25, 50, 75, 100].flatMap(percent => {
  const x = LEFT + (FULL * percent) / 100;
  return [box(x, TOP - 4, 1, bottom - TOP + 4, "#d8dee4"), text(x, bottom + 16, `${percent}%`, 'text-anchor="middle"')];
});
const bars = cases.flatMap(({ title, rows }, group) => {
  const top = TOP + group * groupHeight;
  const drawn = rows.flatMap(({ name, share }) => {
    const n = names.indexOf(name);
    const [y, width] = [top + n * BAR, Math.round(FULL * share)];
    return [box(LEFT, y, width, BAR - 2, COLOURS[n]), text(LEFT + width + 5, y + 11, `${Math.round(100 * share)}%`)];
  });
  return [text(LEFT - 10, top + (names.length * BAR) / 2 + 3, title, 'text-anchor="end"'), ...drawn];
});

const height = bottom + 28;
const svg = [
  `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${WIDTH} ${height}" width="${WIDTH}" font-family="sans-serif" font-size="12" fill="#1f2328" role="img">`,
  `<title>${TITLE}</title>`,
  box(0, 0, WIDTH, height, "#fff"),
  text(LEFT, 24, TITLE, 'font-size="14" font-weight="bold"'),
  ...legend,
  ...grid,
  ...bars,
  "</svg>",
];
writeFileSync(output, `${svg.join("\n")}\n`);
