// Puts what `npm run bench -- --save <file>` has measured into docs/performance.md, and draws its chart.
// Usage: node bench/docs.js <results.json>
import { execFileSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { isPartitioned, sharesOf, tableOf } from "./lib/results.js";

const [input] = process.argv.slice(2);
if (!input) throw new Error("Usage: node bench/docs.js <results.json>");
const pathOf = name => fileURLToPath(new URL(name, import.meta.url));
const results = JSON.parse(readFileSync(input, "utf8"));
const markdown = ([head, rows]) =>
  [head, head.map(() => "---"), ...rows].map(cells => `| ${cells.join(" | ")} |`).join("\n");
const runsOf = ({ runs, machine }) => `${runs === 1 ? "One run each" : `Medians of ${runs} runs`}. ${machine}.`;

const sections = Object.fromEntries(
  Object.entries(results).map(([id, result]) => [id, `${markdown(tableOf(result))}\n\n${runsOf(result)}`]),
);
const partitioned = Object.values(results).filter(isPartitioned);
if (partitioned.length > 0) {
  execFileSync(process.execPath, [pathOf("chart.js"), input, pathOf("../docs/partitions.svg")]);
  const chart = "![Share of the target's capacity, beside the peers](partitions.svg)";
  sections.partitions = `${chart}\n\n${markdown(sharesOf(partitioned))}\n\n${runsOf(partitioned[0])}`;
}

// A section that was not measured keeps what it has.
const page = pathOf("../docs/performance.md");
const filled = readFileSync(page, "utf8").replace(/<!-- bench: (\S+) -->[^]*?<!-- end -->/g, (whole, id) =>
  sections[id] ? `<!-- bench: ${id} -->\n\n${sections[id]}\n\n<!-- end -->` : whole,
);
writeFileSync(page, filled);
