import { BindingsProcessor } from "@webiny/website-builder-sdk";
import { pack } from "jsonpack";
import { describe, expect, test } from "vitest";
import { gzipJson } from "../../src/webiny/envelopes.ts";
import * as lexical from "../../src/webiny/richText/lexicalNodes.ts";
import { element, grid, text } from "../../src/webiny/sample/v5Pages.ts";
import { convert, documentOf } from "./site.js";

const paragraph = html => text("paragraph", html);
const picture = (src, more) => element("image", { image: { file: { id: "f1", src }, ...more } });
const withVariable = (one, variableId) => ({ ...one, data: { ...one.data, variableId } });

/** An element's values at a breakpoint, as v6 works them out. */
function at(breakpoint, bindings) {
  const { inputs, styles } = new BindingsProcessor(["desktop", "tablet", "mobile"]).getBindings(bindings, breakpoint);
  return Object.fromEntries(Object.entries({ ...inputs, ...styles }).map(([name, one]) => [name, one.static]));
}

/** The HTML of one text element, without what the rich text renderer adds to every text. */
async function htmlOf(one, options) {
  const [{ inputs }] = (await convert(documentOf(one), options)).all("Lexical");
  return inputs.content.static.html.replace(
    / style="white-space: pre-wrap;"|<\/?(span|strong|em)\b[^>]*>| data-theme-list-style-id=""| value="\d+"/g,
    "",
  );
}

describe("text", () => {
  test.each([
    ["heading", "<b>Big</b> news", "<h1><b>Big</b> news</h1>"],
    ["paragraph", "  one\n  <i> two </i> three<br>", "<p>one <i>two </i>three</p>"],
    ["paragraph", "<p>a<br>b</p>\n<p><br></p>tail", "<p>a<br>b</p><p><br></p><p>tail</p>"],
    ["paragraph", "<b><p>a</p><p>b</p></b>", "<p><b>a</b></p><p><b>b</b></p>"],
    [
      "paragraph",
      'a&nbsp;&lt;b&gt; <a href="/x?a&amp;b">c<b>d</b></a>',
      '<p>a&nbsp;&lt;b&gt; <a href="/x?a&amp;b">c<b>d</b></a></p>',
    ],
    ["paragraph", "<pre>a  b\nc</pre>", "<p>a  b<br>c</p>"],
    ["paragraph", '<p style="text-align: right">a</p>', '<p style="text-align: right;">a</p>'],
    ["paragraph", "{ not JSON }", "<p>{ not JSON }</p>"],
    ["paragraph", "", "<p><br></p>"],
    ["list", "<ul>\n  <li>a<br></li><li><p>b</p><p>c</p></li>\n</ul>", "<ul><li>a</li><li>b<br>c</li></ul>"],
    [
      "list",
      '<ol start="3"><li>a<ul><li>b</li></ul></li></ol>',
      '<ol start="3"><li>a</li><li><ul><li style="padding-inline-start: 40px;">b</li></ul></li></ol>',
    ],
    ["quote", "<blockquote><q>Said</q></blockquote>", "<blockquote>Said</blockquote>"],
  ])("%s %j", async (type, html, expected) => {
    expect(await htmlOf(text(type, html))).toBe(expected);
  });

  test("a typography becomes the site's class, from HTML and from Lexical", async () => {
    const styles = [{ type: "typography", styleId: "lead" }];
    const state = lexical.stateOf([lexical.paragraph([lexical.textNode("a")], { styles })]);
    const pages = { classNames: { lead: "site-lead" } };

    expect(await htmlOf(text("heading", "a", { tag: "h3", typography: "heading2" }))).toBe(
      '<h3 class="wb-heading-2">a</h3>',
    );
    expect(await htmlOf(text("list", "<ol><li>a", { typography: "list" }))).toContain('class="wb-ordered-list-1"');
    expect(await htmlOf(paragraph(JSON.stringify(state)), { pages })).toBe('<p class="site-lead">a</p>');
  });

  test("nothing that a page holds becomes a script or another declaration", async () => {
    const markup = '"><img src=x onerror=alert(1)>';
    const { html, document, shown, losses } = await convert(
      documentOf(
        paragraph('<script>alert(1)</script><a href="javascript:alert(1)" onclick="alert(1)">a</a>'),
        text("heading", "b", { tag: "script", color: "red;position:fixed" }),
        element("button", { buttonText: markup, link: { href: " java\nscript:alert(1)" } }),
        element("tab", {
          settings: { tab: { label: markup }, background: { desktop: { image: { file: { src: '/a");x:("' } } } } },
        }),
        picture("javascript:alert(1)//.svg"),
      ),
    );

    expect(shown).toBe(`a b ${markup} ${markup} [about:blank]`);
    expect(html).not.toMatch(/<script|onclick|<img src=x|position:fixed/);
    expect(html).toContain("url(&quot;/a%22);x:(%22&quot;)");
    expect(JSON.stringify(document)).not.toMatch(/script:|expression/);
    expect(losses.describe()).toBe(
      "<script> in a text, link to an address that v6 does not allow (2), style that is not plain CSS, button's look",
    );
  });
});

describe("layout", () => {
  test("a grid takes its widths from its cells, and its rows are whole", async () => {
    const cells = [3, 9, 3].map((size, n) => [size, paragraph(`cell ${n}`)]);
    const { all, html, shown } = await convert(documentOf(grid(cells, { grid: { cellsType: "4-8", rowCount: 2 } })));

    expect(at("desktop", all("Grid")[0])).toMatchObject({ gridLayout: "3-9", rowCount: 2, flexWrap: "wrap" });
    expect(html.match(/(?<=max-width:calc\()\d+/g)).toEqual(["25", "75", "25", "75"]);
    expect(shown).toBe("cell 0 cell 1 cell 2");
  });

  test("a grid that stacks on a tablet stacks on a phone too", async () => {
    const gridSettings = {
      desktop: { flexDirection: "row", columnGap: "20" },
      tablet: { flexDirection: "column", columnGap: 0 },
      "mobile-portrait": { flexDirection: "column-reverse" },
    };
    const { all } = await convert(documentOf(grid([[6], [6]], { gridSettings }), grid([[6], [6]])));
    const [early, usual] = all("Grid");

    expect(at("desktop", early)).toMatchObject({ columnGap: "20px" });
    expect(early.inputs.columnGap.static).toBe(20);
    expect(at("tablet", early)).toMatchObject({
      stackAtBreakpoint: "tablet",
      reverseWhenStacked: false,
      columnGap: "0px",
    });
    expect(at("mobile", early)).toMatchObject({ stackAtBreakpoint: "mobile", reverseWhenStacked: true });
    expect(at("desktop", usual)).toMatchObject({ stackAtBreakpoint: "mobile" });
  });

  test("styles are set by side, and inherited from wide to narrow", async () => {
    const settings = {
      margin: { desktop: { all: "5px", top: "99px" }, tablet: { advanced: true, all: "99px", left: "1px", top: "px" } },
      padding: { "mobile-landscape": { all: "2px" }, "mobile-portrait": { advanced: true, top: 3 } },
      width: { desktop: { value: "1100px" }, tablet: { value: "auto" } },
      horizontalAlignFlex: { desktop: "center" },
      verticalAlign: { desktop: "flex-end" },
      background: { desktop: { color: "color1", image: { scaling: "tileVertically", file: { src: "/bg.png" } } } },
      border: {
        desktop: {
          style: "solid",
          color: "color9",
          width: { advanced: true, top: "2" },
          radius: { advanced: true, topLeft: 4 },
        },
      },
      shadow: { horizontal: 1, vertical: "2", color: "brand" },
      property: { visibility: { "mobile-portrait": { hidden: true } } },
    };
    const content = element("document", {}, [element("block", { settings }, [grid([[12]], settings)])]);
    const { all, losses } = await convert(content, { pages: { colors: { brand: "rgba(0, 0, 0, 0.5)" } } });
    const [box] = all("Box");

    expect(at("desktop", box)).toEqual({
      children: [expect.any(String)],
      display: "flex",
      flexDirection: "column",
      width: "100%",
      boxSizing: "border-box",
      maxWidth: "1100px",
      marginTop: "5px",
      marginRight: "5px",
      marginBottom: "5px",
      marginLeft: "5px",
      alignItems: "center",
      justifyContent: "flex-end",
      backgroundColor: "#fa5723",
      backgroundImage: 'url("/bg.png")',
      backgroundSize: "auto",
      backgroundRepeat: "repeat-y",
      backgroundPosition: "center center",
      borderStyle: "solid",
      borderTopWidth: "2px",
      borderRightWidth: "0px",
      borderBottomWidth: "0px",
      borderLeftWidth: "0px",
      borderTopLeftRadius: "4px",
      boxShadow: "1px 2px 0px 0px rgba(0, 0, 0, 0.5)",
    });
    expect(at("tablet", box)).toMatchObject({
      marginLeft: "1px",
      marginTop: "5px",
      width: "fit-content",
      display: "flex",
    });
    expect(at("mobile", box)).toMatchObject({
      marginLeft: "1px",
      paddingTop: "3px",
      paddingLeft: "2px",
      display: "none",
    });
    expect(at("desktop", all("Grid")[0])).toMatchObject({ justifyContent: "center", alignItems: "flex-end" });
    expect(at("mobile", all("Grid")[0]), "stacked cells keep the whole width").toMatchObject({ alignItems: "stretch" });
    expect(losses.describe()).toBe("theme colour color9 (add it to webiny.pages.colors) (2)");
  });
});

test("what v6 has no component for keeps its content, and is reported", async () => {
  const form = { settings: { form: { parent: "contact" } } };
  const { shown, html, losses, all } = await convert(
    documentOf(
      element("button", { buttonText: "Buy", action: { actionType: "link", href: "/buy", newTab: true } }),
      element("button", {
        buttonText: "Chat",
        action: { actionType: "onClickHandler", clickHandler: "chat", href: "/stale" },
      }),
      element("accordion", {}, [
        element("accordion-item", { settings: { accordionItem: { title: "Why?" } } }, [paragraph("Because.")]),
      ]),
      element("youtube", { source: { url: "https://video.example.com/1" } }),
      element("images-list", { images: [{ src: "/1.png" }, { src: "/2.svg" }] }),
      element("image", { image: { file: { src: "/3.png" } }, link: { href: "/three" } }),
      element("image", { image: {} }),
      element("form", form),
      element("acme-card", { settings: { animation: { name: "fade" }, property: { id: "top", className: "card" } } }, [
        paragraph("Inside"),
      ]),
    ),
  );

  expect(shown).toBe("Buy Chat Why? Because. https://video.example.com/1 [/1.png] [/2.svg] [/3.png] Inside");
  expect(html).toContain('<a href="/buy" target="_blank"');
  expect(html).not.toContain("/stale");
  expect(all("Fragment").map(({ inputs }) => inputs.name.static)).toEqual(["v5/form/form"]);
  expect(losses.describe()).toBe(
    "button's look, button's click handler, accordion (now all shown), youtube (now a link), link on an image, form, " +
      "animation, custom class, anchor id, acme-card (its children are kept)",
  );
  expect(losses.all).toContainEqual({ what: "form", detail: { fragment: "v5/form/form", data: form } });
});

test("every file URL moves to v6, without its key's prefix", async () => {
  const url = "https://v5.example.com/files/demo-pages/f1/a.png";
  const { document } = await convert(
    documentOf(
      picture(url),
      paragraph(`<a href="${url}">a</a><img src="${url}">`),
      element("button", { buttonText: "b", link: { href: url } }),
      element("block", { settings: { background: { tablet: { image: { file: { src: url } } } } } }),
    ),
    { fileUrls: { source: "https://v5.example.com/", target: "https://v6.example.com/" } },
  );

  const urls = JSON.stringify(document).match(/https:[^"\\]+/g);
  expect(new Set(urls)).toEqual(new Set(["https://v6.example.com/files/f1/a.png"]));
  expect(urls).toHaveLength(10);
});

describe("templates, linked blocks and variables", () => {
  const variables = values => Object.entries(values).map(([id, value]) => ({ id, value }));
  const card = element(
    "block",
    { variables: variables({ t: "Default", i: { src: "/default.png" }, "b.label": "Go", "b.url": "/go", v: null }) },
    [
      withVariable(paragraph("Stored"), "t"),
      withVariable(picture("/stored.png"), "i"),
      withVariable(element("button", { buttonText: "Stored" }), "b"),
      withVariable(element("vimeo", { source: { url: "/stored" } }), "v"),
    ],
  );
  const link = (values = {}, data) =>
    element("block", { blockId: "card", variables: variables(values), ...data }, [paragraph("Stale")]);

  test("each use of a linked block has its own values", async () => {
    const before = structuredClone(card);
    const content = element("document", {}, [
      link({ "one#t": "First", "one#i": { src: "/first.png" }, "one#b.url": "/first", "one#v": "/video" }),
      link(),
      link({}, { blockId: "deleted" }),
    ]);
    const { shown, html, losses } = await convert(content, { blocks: { card } });

    expect(shown).toBe("First [/first.png] Go /video Default [/default.png] Go /stored");
    expect(html.match(/(?<=href=")[^"]+/g)).toEqual(["/first", "/video", "/go", "/stored"]);
    expect(losses.all).toContainEqual({ what: "linked block that v5 no longer has", detail: "deleted" });
    expect(card).toEqual(before);
  });

  test("a template's blocks replace the page's own, with the page's values", async () => {
    const lists = blocks =>
      Object.entries(blocks).map(([blockId, values]) => ({ blockId, variables: variables(values) }));
    const news = element(
      "document",
      { template: { variables: lists({ top: { a: "Template A", b: "Template B" } }) } },
      [
        element(
          "block",
          { templateBlockId: "top" },
          ["a", "b", "c"].map(id => withVariable(paragraph(`Stored ${id}`), id)),
        ),
        link({ t: "Ignored" }, { templateBlockId: "end" }),
      ],
    );
    const page = slug =>
      element(
        "document",
        { template: { slug, variables: lists({ top: { a: "Page A", b: "" }, end: { "x#t": "Page T" } }) } },
        [link()],
      );
    const library = { templates: { news }, blocks: { card } };

    expect((await convert(page("news"), library)).shown).toBe(
      "Page A Template B Stored c Page T [/default.png] Go /stored",
    );
    const orphan = await convert(page("deleted"), library);
    expect([orphan.shown, orphan.losses.describe()]).toEqual(["", "template that v5 no longer has"]);
  });
});

describe("stored content", () => {
  const tree = documentOf(paragraph("Hello"));

  test.each([
    [{ compression: "jsonpack", content: pack(tree) }, "Hello"],
    [{ compression: "gzip", content: gzipJson(tree).value }, "Hello"],
    [{ compression: "none", content: tree }, "Hello"],
    [{ compression: "gzip", content: null }, ""],
    [null, ""],
  ])("form %#", async (content, shown) => {
    expect((await convert(content)).shown).toBe(shown);
  });

  const nested = depth => (depth === 0 ? paragraph("deep") : element("block", {}, [nested(depth - 1)]));
  const links = count => element("document", {}, Array(count).fill(element("block", { blockId: "big" })));

  test.each([
    ["Cannot read a jsonpack value", { compression: "jsonpack", content: "REDACTED" }],
    ["not a tree of elements", { compression: "gzip", content: gzipJson("text").value }],
    ['compressed as "brotli"', { compression: "brotli", content: "abc" }],
    ["damaged Lexical state", documentOf(paragraph('{"root":{"children":['))],
    ["nested more than 100 levels", nested(101)],
    ["nested more than 200 levels", documentOf(paragraph("<b>".repeat(100_000)))],
    ["more than 20000 elements", links(300), element("block", {}, Array(100).fill(element("image")))],
    ["more than 16 MiB of text", links(300), element("block", {}, [paragraph("x".repeat(1_000_000))])],
  ])("refused: %s", async (message, content, big) => {
    await expect(convert(content, { blocks: { big } })).rejects.toThrow(message);
  });
});
