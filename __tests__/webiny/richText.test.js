import { existsSync, readFileSync } from "node:fs";
import { createLexicalStateTransformer } from "@webiny/lexical-converter";
import fc from "fast-check";
import { JSDOM } from "jsdom";
import { pack } from "jsonpack";
import { describe, expect, it } from "vitest";
import { gzipJson, openEnvelope } from "../../src/webiny/envelopes.ts";
import { convertRichText } from "../../src/webiny/richText/convertRichText.ts";
import { element, initialState, paragraph, stateOf, textNode } from "../../src/webiny/richText/lexicalNodes.ts";
import { renderLexical } from "../../src/webiny/richText/renderLexical.ts";

const { window } = new JSDOM("");
Object.assign(globalThis, { window, document: window.document });

const oracle = state => createLexicalStateTransformer().toHtml(structuredClone(state));
const dom = html => JSDOM.fragment(html);
const span = text => `<span style="white-space: pre-wrap;">${text}</span>`;

const words = fc.string({ unit: fc.constantFrom(..."ab <>&\"'\u00a0é;", "😀", "</p>", "&amp;"), minLength: 1 });
const maybe = arbitrary => fc.option(arbitrary, { freq: 2 });
const text = fc.record({
  type: fc.constantFrom("text", "text", "hashtag", "code-highlight"),
  text: words,
  format: fc.integer({ min: 0, max: 255 }),
  style: fc.constantFrom("", "", "color: red", "font-size: 18px;", "background-color:#0F0;font-size:2em"),
});
const textNodes = fc.oneof(
  text.map(node => ({ ...textNode(""), ...node, ...(node.type === "code-highlight" && { format: 0 }) })),
  fc
    .tuple(text, fc.constantFrom("#616161", "#F00", "rgb(1,2,3)", "rgba(1, 2, 3, 0.5)", "blue"), maybe(words))
    .map(([node, color, themeColor]) => ({ ...textNode(""), ...node, type: "font-color-node", color, themeColor })),
  fc.constant({ type: "linebreak", version: 1 }),
  fc.constant({ ...textNode("\t"), type: "tab", detail: 2 }),
);
const parentOf = (type, child, attributes = {}, minLength = 0) =>
  fc
    .tuple(fc.array(child, { minLength, maxLength: 3 }), fc.record(attributes))
    .map(([children, rest]) => element(type, children, rest));
const url = fc.constantFrom(
  'https://a.test/?a=1&b="2"',
  "/a b",
  "#top",
  "mailto:a@a.test",
  "javascript:x()",
  "ftp://a",
);
const linkAttributes = { url, rel: maybe(words), target: maybe(fc.constant("_blank")), title: maybe(words) };
const inlines = fc.oneof(
  { weight: 5, arbitrary: textNodes },
  parentOf("link", textNodes, { ...linkAttributes, alt: maybe(words) }, 1),
  parentOf("autolink", textNodes, linkAttributes, 1),
  parentOf("mark", textNodes, { ids: fc.constant(["a"]) }, 1),
  parentOf("overflow", textNodes, {}, 1),
  fc.record({
    type: fc.constant("image"),
    id: words,
    src: fc.constantFrom("https://a.test/a.png?a&b", "data:image/png;base64,AAAA"),
    altText: words,
    width: fc.nat(3),
    height: fc.nat(3),
    caption: fc.constant({ editorState: stateOf([]) }),
  }),
);
const layout = {
  format: fc.constantFrom("", "left", "center", "right", "justify", "start", "end"),
  indent: fc.nat(2),
  direction: fc.constantFrom(null, "ltr", "rtl"),
  styles: fc.constantFrom([], [{ styleId: "paragraph1", type: "typography" }]),
};
const tag = fc.constantFrom("h1", "h2", "h3", "h4", "h5", "h6");
const lists = depth => {
  const item = { value: fc.integer({ min: 1, max: 9 }), checked: fc.boolean(), format: layout.format };
  const leaf = parentOf("webiny-listitem", inlines, item);
  const child = depth === 0 ? leaf : fc.oneof(leaf, parentOf("webiny-listitem", lists(depth - 1), item, 1));
  const listType = fc.constantFrom("bullet", "number", "check");
  return parentOf("webiny-list", child, { listType, start: fc.nat(3), themeStyleId: maybe(words), ...layout }, 1);
};
const BLOCKS = {
  paragraph: parentOf("paragraph-element", inlines, layout),
  "Lexical's paragraph": parentOf("paragraph", inlines, { ...layout, textFormat: fc.constant(0) }),
  heading: parentOf("heading-element", inlines, { ...layout, tag }),
  "Lexical's heading": parentOf("heading", inlines, { ...layout, tag }),
  quote: parentOf("webiny-quote", inlines, layout),
  "Lexical's quote": parentOf("quote", inlines, layout),
  list: lists(2),
  typography: parentOf("typography-el-node", inlines, { ...layout, tag, styleId: words }),
  code: parentOf("code", textNodes, { ...layout, language: maybe(fc.constantFrom("js", "css")) }),
};

describe("the renderer gives the HTML of Webiny's converter", () => {
  const agrees = (states, numRuns) =>
    fc.assert(
      fc.property(states, state => void expect(renderLexical(state)).toBe(oracle(state))),
      { seed: 7, numRuns },
    );

  it.each(Object.keys(BLOCKS))("for a %s", name =>
    agrees(
      BLOCKS[name].map(block => stateOf([block])),
      40,
    ),
  );

  it("for whole documents", () =>
    agrees(fc.array(fc.oneof(...Object.values(BLOCKS)), { minLength: 1, maxLength: 6 }).map(stateOf), 60));

  it("for every combination of text formats", () => {
    const state = stateOf([paragraph(Array.from({ length: 256 }, (_, format) => textNode("a", format)))]);
    expect(renderLexical(state)).toBe(oracle(state));
  });

  const samples = new URL("../../../shared/data/webiny-v5/lexical-states.json", import.meta.url);
  it.skipIf(!existsSync(samples))("for Webiny's own sample documents", () => {
    for (const { state } of JSON.parse(readFileSync(samples, "utf8"))) expect(renderLexical(state)).toBe(oracle(state));
  });
});

describe("the renderer", () => {
  it("reads v6's node names like v5's", () => {
    const document = ([p, h, q, l, i, a, c]) =>
      stateOf([
        element(p, [element(a, [{ ...textNode("x"), type: c, color: "red" }], { url: "/" })]),
        element(h, [], { tag: "h2" }),
        element(q, []),
        element(l, [element(i, [textNode("y")], { value: 1 })]),
      ]);
    const unknown = new Set();
    const v6 = ["paragraph", "heading", "quote", "list", "list-item", "link", "font-color"].map(name => `wby-${name}`);
    const v5 = ["paragraph-element", "heading-element", "webiny-quote", "webiny-list", "webiny-listitem", "link"];
    expect(renderLexical(document(v6), unknown)).toBe(renderLexical(document([...v5, "font-color-node"])));
    expect([...unknown]).toEqual([]);
  });

  it("goes on after an unknown node, keeps its text and reports it", () => {
    const unknown = new Set();
    const state = stateOf([
      element("callout", [textNode("a"), { type: "mention", text: "b" }]),
      paragraph([textNode("c")]),
    ]);
    expect(renderLexical(state, unknown)).toBe(`${span("a")}${span("b")}<p>${span("c")}</p>`);
    expect([...unknown]).toEqual(["callout", "mention"]);
  });

  it("keeps markup in any attribute of any node from becoming markup", () => {
    const markup = '"><script>x()</script><b onclick="x()';
    const names = "tag format direction style color themeColor url rel target title alt id src altText width height";
    const more = "value start themeStyleId styleId language className indent text";
    const attributes = Object.fromEntries(`${names} ${more}`.split(" ").map(name => [name, markup]));
    const types = "text font-color paragraph heading quote list listitem link image typography-el-node code other";
    const page = dom(renderLexical(stateOf(types.split(" ").map(type => element(type, [], attributes)))));
    expect(page.querySelectorAll("script, b, [onclick]")).toHaveLength(0);
    expect(page.querySelector("span").textContent).toBe(markup);
  });

  it.each(["javascript:x()", " JavaScript:x()", "java\tscript:x()", "\u0001javascript:x()", "data:text/html,x"])(
    "neutralises the link %j",
    url => expect(renderLexical(stateOf([element("link", [], { url })]))).toBe('<a href="about:blank"></a>'),
  );

  it("refuses endless nesting", () => {
    let node = textNode("a");
    for (let level = 0; level < 300; level++) node = element("mark", [node]);
    expect(() => renderLexical(stateOf([node]))).toThrow("nested more than 200 levels");
  });
});

describe("conversion to { state, html }", () => {
  const state = stateOf([paragraph([textNode("a + b|c")])]);
  const v6 = { state: JSON.stringify(state), html: `<p>${span("a + b|c")}</p>` };
  const convert = async (value, isList = false) =>
    openEnvelope((await convertRichText(value, isList)).envelope ?? value);

  it.each([
    ["gzip", gzipJson(state)],
    ["upper-case gzip", { ...gzipJson(state), compression: "GZIP" }],
    ["jsonpack", { compression: "jsonpack", value: pack(state) }],
    ["an uncompressed state", state],
    ["a state as JSON text", JSON.stringify(state)],
    ["JSON text in an envelope", gzipJson(JSON.stringify(state))],
    ["a value that is already converted", gzipJson(v6)],
  ])("reads %s", async (_, value) => expect(await convert(value)).toEqual(v6));

  it("converts each item of a list", async () => {
    const blank = { state: JSON.stringify(initialState()), html: "<p><br></p>" };
    expect(await convert(gzipJson([state, null, state, ""]), true)).toEqual([v6, blank, v6, blank]);
    expect(await convert([gzipJson(state)], true)).toEqual([v6]);
    expect(await convert(gzipJson([]), true)).toEqual([]);
  });

  it.each([null, undefined, [], { compression: "jsonpack" }, { compression: "gzip", value: "" }, gzipJson(null)])(
    "gives a list that holds %j the gzip envelope of an empty one",
    async stored => expect((await convertRichText(stored, true)).envelope).toEqual(gzipJson([])),
  );

  it("gives captions v6's node names, and their text to an image with no other", async () => {
    const link = element("link", [{ ...textNode("map"), type: "font-color-node" }], { url: "/" });
    const image = (altText, ...nodes) => ({
      type: "image",
      src: "/a",
      altText,
      caption: { editorState: stateOf(nodes) },
    });
    const images = [
      image("", paragraph([textNode("A "), link]), paragraph([textNode("1900")])),
      image("Own", paragraph([textNode("B")])),
      image(""),
    ];

    const { envelope, captions } = await convertRichText(gzipJson(stateOf([paragraph(images)])), false);

    const { state, html } = openEnvelope(envelope);
    expect(captions).toEqual(["A map 1900", "B"]);
    expect([...dom(html).querySelectorAll("img")].map(({ alt }) => alt)).toEqual(["A map 1900", "Own", ""]);
    const [outer] = JSON.parse(state).root.children;
    expect([outer.type, outer.children[0].type]).toEqual(["paragraph-element", "image"]);
    expect(outer.children[0].caption.editorState.root.children[0]).toMatchObject({
      type: "wby-paragraph",
      children: [{ type: "text" }, { type: "wby-link", children: [{ type: "wby-font-color" }] }],
    });
  });

  it("gives a state with no children v6's initial state", async () => {
    const { state, html } = await convert({ compression: "jsonpack", value: "root|type|children^^^$0|$1|0|2|@]]]" });
    expect(html).toBe("<p><br></p>");
    expect(JSON.parse(state).root.children).toEqual([
      { type: "wby-paragraph", children: [], styles: [], direction: null, format: "", indent: 0, version: 1 },
    ]);
  });

  it.each([[null], [{ compression: "jsonpack", value: null }]])("leaves the empty value %j", async value => {
    expect(await convertRichText(value, false)).toMatchObject({ envelope: undefined, unknownFormat: false });
  });

  it.each([[gzipJson({ tag: "div" })], ["plain"], [{ compression: "brotli", value: "x" }], [[1, 2]]])(
    "passes %j unchanged and says so",
    async value =>
      expect(await convertRichText(value, false)).toMatchObject({ envelope: undefined, unknownFormat: true }),
  );

  it.each([
    ["gzip that is cut short", { compression: "gzip", value: gzipJson(state).value.slice(0, 40) }, "end of file"],
    ["jsonpack that is cut short", { compression: "jsonpack", value: pack(state).slice(0, -9) }, "cut short"],
    ["text that is not jsonpack", { compression: "jsonpack", value: "REDACTED" }, "not in jsonpack's format"],
    ["gzip that expands too far", gzipJson("a".repeat(33 * 2 ** 20)), "more than 32 MiB"],
    [
      "jsonpack that expands too far",
      { compression: "jsonpack", value: `${"a".repeat(1e5)}^^^@${"0|".repeat(400)}]` },
      "32 MiB",
    ],
  ])("refuses %s", (_, value, message) => expect(convertRichText(value, false)).rejects.toThrow(message));

  it("turns Editor.js blocks into a state that Webiny's editor loads", async () => {
    const blocks = [
      { type: "header", data: { text: "Tides &amp; <i>times</i>", level: 3, textAlign: "center" } },
      {
        type: "paragraph",
        data: { text: '<b>a <a href="/x?a&amp;b">link</a></b><br>&lt;p&gt;<a href="javascript:x()">y</a>' },
      },
      { type: "list", data: { style: "ordered", items: ["one", '<span style="color: #f00">two</span>'] } },
      { type: "quote", data: { text: "said" } },
      { type: "image", data: { file: "https://a.test/a.png", caption: "A <b>map</b>" } },
      { type: "delimiter", data: {} },
    ];
    const { state, html } = await convert({ compression: "jsonpack", value: pack(blocks) });
    // The oracle is v5's, and the caption has v6's names.
    expect(html).toBe(oracle(JSON.parse(state.replace("wby-paragraph", "paragraph-element"))));
    const page = dom(html);
    const texts = selector => [...page.querySelectorAll(selector)].map(node => node.textContent);
    expect(texts("h3, p, li, blockquote")).toEqual(["Tides & times", "a link<p>y", "one", "two", "said", "", "* * *"]);
    expect(texts("h3 em, a strong, ol [style*='rgb(255, 0, 0)']")).toEqual(["times", "link", "two"]);
    expect([...page.querySelectorAll("a")].map(a => a.getAttribute("href"))).toEqual(["/x?a&b", "about:blank"]);
    expect(page.querySelector("img")).toMatchObject({ src: "https://a.test/a.png", alt: "A map" });
  });

  it("keeps an unknown Editor.js block whole, and reports it", async () => {
    const block = { type: "embed", data: { source: "https://a.test/v", caption: "Film" } };
    const { envelope, unknownTypes } = await convertRichText([[block]], true);
    const [{ state, html }] = openEnvelope(envelope);
    expect(html).toBe(`<p>${span("Film")}</p>`);
    expect(JSON.parse(state).root.children[0].editorJsBlock).toEqual(block);
    expect([...unknownTypes]).toEqual(["Editor.js embed"]);
  });
});
