import { readFileSync } from "node:fs";
import { JSDOM } from "jsdom";
import { expect } from "vitest";

const textOf = node => node?.textContent.replace(/\s+/g, " ").trim();

/** Runs `report`, and gives its `--json`, the file's `source`, and the page's text by section. */
export async function reportOf(world, ...args) {
  const { code, json, output } = await world.cli(["report", "--json", ...args]);
  expect(code, output).toBe(0);
  const source = readFileSync(json.file, "utf8");
  const { document } = new JSDOM(source).window;
  for (const cell of document.querySelectorAll("td, th, li, dt, dd, b, p, span")) cell.append(" ");
  const sections = [...document.querySelectorAll("section")].map(one => [textOf(one.querySelector("h2")), textOf(one)]);
  const all = selector => [...document.querySelectorAll(selector)].map(textOf);
  return { ...json, source, all, top: all("main > :not(section)").join(" "), sections: Object.fromEntries(sections) };
}
