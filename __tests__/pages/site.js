// v6's own renderer, and what a visitor would see in its output.
import { contentSdk, DocumentRenderer } from "@webiny/website-builder-react";
import { Parser } from "htmlparser2";
import { createElement } from "react";
import { renderToStaticMarkup } from "react-dom/server";
import { Conversion } from "../../src/webiny/pages/content/Conversion.ts";
import { convertContent } from "../../src/webiny/pages/content/convertContent.ts";
import { toDocument } from "../../src/webiny/pages/content/V6Document.ts";
import { pageSettings } from "../../src/webiny/pages/settings.ts";
import { urlReplacer } from "../../src/webiny/richText/replaceUrls.ts";
import { element } from "../../src/webiny/sample/v5Pages.ts";
import { opened } from "../webiny/project.js";

// Rendering makes no request.
contentSdk.init({ apiHost: "http://127.0.0.1:1", apiKey: "unused", apiTenant: "root" });

export const render = document =>
  renderToStaticMarkup(createElement(DocumentRenderer, { document: { properties: {}, ...document }, components: [] }));

/** The page in an entry's `data`, or in a search document. */
export function documentIn({ values, rawValues = values }) {
  const [elements, bindings] = ["json@elements", "json@bindings"].map(name => opened(rawValues[name]));
  return { properties: values["searchable-json@properties"], elements, bindings };
}

/** The words of some HTML, with `[url]` for each image, in order. */
export function visible(html) {
  let text = "";
  const boundary = tag => (text += /^(a|b|i|u|s|q|em|span|strong|code|mark|sub|sup)$/.test(tag) ? "" : " ");
  new Parser({
    onopentag(tag, { src, data }) {
      boundary(tag);
      if (tag === "img" || tag === "object") text += `[${src ?? data}]`;
    },
    onclosetag: boundary,
    ontext: part => (text += part),
  }).end(html);
  return text.replace(/[ \t\n\r\f]+/g, " ").trim();
}

export const shownIn = entry => visible(render(documentIn(entry)));

export const documentOf = (...elements) => element("document", {}, [element("block", {}, elements)]);

/** Converts a page's stored content in this process. `templates` and `blocks` are trees by slug and id. */
export async function convert(content, { templates = {}, blocks = {}, pages = true, fileUrls } = {}) {
  const conversion = new Conversion(pageSettings({ webiny: { pages } }), urlReplacer(fileUrls));
  const library = { template: async slug => templates[slug], block: async id => blocks[id] };
  const document = JSON.parse(JSON.stringify(toDocument(await convertContent(content, library, conversion), "page")));
  const html = render(document);
  const all = component =>
    Object.values(document.elements)
      .filter(one => one.component.name === `Webiny/${component}`)
      .map(({ id }) => document.bindings[id]);
  return { document, html, shown: visible(html), losses: conversion.losses, all };
}
