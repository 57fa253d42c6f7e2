import fc from "fast-check";
import { expect, test } from "vitest";
import * as lexical from "../../src/webiny/richText/lexicalNodes.ts";
import { renderLexical } from "../../src/webiny/richText/renderLexical.ts";
import { element, text } from "../../src/webiny/sample/v5Pages.ts";
import { convert, visible } from "./site.js";

// Each generator gives a v5 element, and what a visitor of the v5 site could read in it.
const words = fc.constantFrom("tide", "a b", " pad ", "<b>", "&amp;", "\"'", "$&", "ü\u00a0😀", "</p>", "{");
const escaped = plain => plain.replaceAll("&", "&amp;").replaceAll("<", "&lt;");
const src = fc.tuple(fc.nat(999), fc.constantFrom("png", "svg")).map(([n, ending]) => `/files/${n}.${ending}`);

const TAGS = ["p", "div", "h2", "blockquote", "ul", "ol", "li", "b", "i", "span", "td"];
const { html } = fc.letrec(tie => ({
  html: fc.array(tie("part"), { maxLength: 4 }).map(parts => parts.join("")),
  part: fc.oneof(
    { maxDepth: 4 },
    words.map(escaped),
    fc.oneof(
      fc.constantFrom("<br>", "\n  "),
      src.map(url => `<img src="${url}">`),
    ),
    tie("html").map(inner => `<a href="/x">${inner}</a>`),
    ...Array(2).fill(
      fc.tuple(fc.constantFrom(...TAGS), tie("html")).map(([tag, inner]) => `<${tag}>${inner}</${tag}>`),
    ),
  ),
}));

const textType = fc.constantFrom("heading", "paragraph", "list", "quote");
const leaf = fc.oneof(
  fc.tuple(textType, html).map(([type, content]) => [text(type, content), visible(content)]),
  fc.tuple(textType, fc.array(words, { maxLength: 3 })).map(([type, lines]) => {
    const state = lexical.stateOf(lines.map(line => lexical.paragraph([lexical.textNode(line)])));
    return [text(type, JSON.stringify(state)), lines.join(" ")];
  }),
  src.map(url => [element("image", { image: { file: { src: url } } }), `[${url}]`]),
  fc
    .array(src, { maxLength: 3 })
    .map(urls => [
      element("images-list", { images: urls.map(url => ({ src: url })) }),
      urls.map(url => `[${url}]`).join(" "),
    ]),
  words.map(label => [element("button", { buttonText: label, link: { href: "/" } }), label]),
  fc.constantFrom("form", "icon", "constructor", "image").map(type => [element(type), ""]),
);

const parentOf = (type, data, children, title = "") => [
  element(
    type,
    data,
    children.map(([child]) => child),
  ),
  [title, ...children.map(([, shown]) => shown)].join(" "),
];
const { tree } = fc.letrec(tie => {
  const children = fc.array(tie("tree"), { maxLength: 4 });
  const cell = fc
    .tuple(fc.option(fc.nat(12)), children)
    .map(([size, inner]) => parentOf("cell", { settings: { grid: { size } } }, inner));
  const grid = fc
    .tuple(fc.nat(3), fc.array(fc.oneof(cell, leaf), { maxLength: 5 }))
    .map(([rowCount, cells]) => parentOf("grid", { settings: { grid: { rowCount } } }, cells));
  const box = fc
    .tuple(fc.constantFrom("block", "cell", "tabs", "carousel", "own"), children)
    .map(([type, inner]) => parentOf(type, {}, inner));
  const tab = fc
    .tuple(words, children)
    .map(([label, inner]) => parentOf("tab", { settings: { tab: { label } } }, inner, label));
  return { tree: fc.oneof({ maxDepth: 3 }, leaf, grid, box, tab) };
});

/** What the editor reads and the renderer does not. */
function expectEditable({ elements, bindings }) {
  const [placed, ids] = [{}, Object.keys(elements).filter(id => id !== "root")];
  expect(Object.keys(bindings).sort()).toEqual(Object.keys(elements).sort());
  for (const [id, { inputs }] of Object.entries(bindings)) {
    for (const [slot, input] of Object.entries(inputs)) {
      ids.push(input.id);
      if (input.type === "lexical") expect(renderLexical(JSON.parse(input.static.state))).toBe(input.static.html);
      if (input.type !== "slot") continue;
      expect(input.list).toBe(slot === "children");
      for (const child of [input.static].flat()) placed[child] = { id, slot };
    }
  }
  expect(Object.fromEntries(Object.values(elements).map(({ id, parent }) => [id, parent]))).toEqual(placed);
  expect(new Set(ids.filter(id => /^[a-z0-9]{21}$/.test(id))).size).toBe(ids.length);
}

test("v6 renders every text and image of a generated page, in order, and its editor gets a sound document", async () => {
  let characters = 0;
  await fc.assert(
    fc.asyncProperty(fc.array(tree, { minLength: 1, maxLength: 3 }), async blocks => {
      const [content, expected] = parentOf("document", {}, blocks);
      const { shown, document } = await convert(content);

      expect(shown).toBe(expected.replace(/ +/g, " ").trim());
      expectEditable(document);
      characters += shown.length;
    }),
    { seed: 14, numRuns: 150 },
  );
  expect(characters).toBeGreaterThan(10_000);
});
