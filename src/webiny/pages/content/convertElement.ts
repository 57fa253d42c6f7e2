// Each of v5's element types as one of the components that ship with v6.
import { isText, type Attributes } from "../../records.ts";
import type { Conversion } from "./Conversion.ts";
import { columnWidths, gridInputs, gridStyles } from "./grid.ts";
import { checked, length, stylesOf } from "./styles.ts";
import { convertText, linkText, titleText, type RichText } from "./text.ts";
import { EMBED_TYPES, mapsIn, TEXT_TYPES, type V5Element } from "./v5Content.ts";
import type { Css, Responsive, V6Element } from "./V6Document.ts";

/** Undefined leaves the element out: it showed nothing in v5. */
type Convert = (v5: V5Element, conversion: Conversion) => V6Element | undefined;

const ROW: Css = { flexDirection: "row" };
const IMAGE_ROW: Css = { ...ROW, alignItems: "flex-start" };
const EMPTY_CELL: V5Element = { id: "", type: "cell", data: {}, elements: [] };

const textOf = (value: unknown): string => (isText(value) || typeof value === "number" ? String(value) : "");

function lexical(content: RichText, styles?: Responsive<Css>): V6Element {
  return { component: "Lexical", inputs: { desktop: { content: ["lexical", content] } }, styles };
}

function childrenOf(v5: V5Element, conversion: Conversion): V6Element[] {
  return v5.elements.flatMap(child => convertElement(child, conversion) ?? []);
}

function box(v5: V5Element, conversion: Conversion): V6Element {
  return { component: "Box", styles: stylesOf(v5, {}, conversion), children: childrenOf(v5, conversion) };
}

function column(v5: V5Element, conversion: Conversion): V6Element {
  const cell = v5.type === "cell" ? v5 : { ...EMPTY_CELL, elements: [v5] };
  noteExtras(cell, conversion);
  const styles = stylesOf(cell, { height: "100%" }, conversion);
  return { component: "GridColumn", styles, children: childrenOf(cell, conversion) };
}

const grid: Convert = (v5, conversion) => {
  if (v5.elements.length === 0) return box(v5, conversion);
  const widths = columnWidths(v5);
  // v6's editor expects whole rows.
  const cells = [...v5.elements];
  while (cells.length % widths.length !== 0) cells.push(EMPTY_CELL);
  return {
    component: "Grid",
    inputs: gridInputs(v5, widths),
    styles: gridStyles(v5, conversion),
    children: cells.map(cell => column(cell, conversion)),
  };
};

function picture({ file, title, width, height }: Attributes, conversion: Conversion): V6Element | undefined {
  const image = conversion.file(file);
  if (!image) return undefined;
  const text = textOf(title);
  conversion.countText(text);
  return {
    component: "Image",
    inputs: { desktop: { image: ["file", image], title: ["text", text], altText: ["text", text] } },
    styles: { desktop: checked({ width: length(width), height: length(height) }, conversion) },
  };
}

const image: Convert = (v5, conversion) => {
  const child = picture(v5.data.image ?? {}, conversion);
  if (!child) return undefined;
  if (isText(v5.data.link?.href)) conversion.losses.add("link on an image", v5.data.link.href);
  return { component: "Box", styles: stylesOf(v5, IMAGE_ROW, conversion), children: [child] };
};

const gallery: Convert = (v5, conversion) => ({
  component: "Box",
  styles: stylesOf(v5, { ...IMAGE_ROW, flexWrap: "wrap" }, conversion),
  children: mapsIn(v5.data.images).flatMap(file => picture({ file, width: "33.33%" }, conversion) ?? []),
});

/** An action keeps the settings of the types that it had before. */
function linkOfButton({ link, action }: Attributes): Attributes {
  if (isText(link?.href)) return link;
  if (action?.actionType === "scrollToElement") return { href: `#${textOf(action.scrollToElement)}` };
  return (action?.actionType ?? "link") === "link" ? { ...action } : {};
}

const button: Convert = (v5, conversion) => {
  const { buttonText, action } = v5.data;
  const link = linkOfButton(v5.data);
  if (!link.href && action?.clickHandler) conversion.losses.add("button's click handler", v5.data);
  else conversion.losses.add("button's look", buttonText);
  const text = textOf(buttonText) || textOf(link.href);
  return lexical(linkText(text, link, conversion), stylesOf(v5, ROW, conversion));
};

const embed: Convert = (v5, conversion) => {
  const href = v5.data.source?.url ?? v5.data.iframe?.url;
  if (!isText(href)) return undefined;
  conversion.losses.add(`${v5.type} (now a link)`, href);
  return lexical(linkText(href, { href }, conversion), stylesOf(v5, ROW, conversion));
};

const switcher: Convert = (v5, conversion) => {
  conversion.losses.add(`${v5.type} (now all shown)`);
  return box(v5, conversion);
};

const panel: Convert = (v5, conversion) => {
  const { accordionItem, tab } = v5.data.settings ?? {};
  const title = textOf(accordionItem?.title ?? tab?.label);
  const { children = [], ...rest } = box(v5, conversion);
  return { ...rest, children: title ? [lexical(titleText(title, conversion)), ...children] : children };
};

const other: Convert = (v5, conversion) => {
  conversion.countText(JSON.stringify(v5.data));
  if (v5.elements.length > 0) {
    conversion.losses.add(`${v5.type} (its children are kept)`, { id: v5.id, data: v5.data });
    return box(v5, conversion);
  }
  const fragment = `v5/${v5.type}/${v5.id}`;
  conversion.losses.add(v5.type, { fragment, data: v5.data });
  const styles = stylesOf(v5, {}, conversion);
  return { component: "Fragment", inputs: { desktop: { name: ["text", fragment] } }, styles };
};

const CONVERTERS = new Map<string, Convert>();
const define = (types: string[], convert: Convert): void => types.forEach(type => CONVERTERS.set(type, convert));

define(["block", "cell"], box);
define(["grid"], grid);
define(TEXT_TYPES, (v5, conversion) => lexical(convertText(v5, conversion), stylesOf(v5, {}, conversion)));
define(["image"], image);
define(["images-list"], gallery);
define(["button"], button);
define([...EMBED_TYPES, "iframe"], embed);
define(["accordion", "tabs", "carousel"], switcher);
define(["accordion-item", "tab", "carousel-element"], panel);

/** Counts the element, and reports the settings that any type may have and v6 has not. */
function noteExtras({ data }: V5Element, conversion: Conversion): void {
  conversion.countElement();
  const { animation, property, cellSettings } = data.settings ?? {};
  if (isText(animation?.name)) conversion.losses.add("animation", animation.name);
  if (isText(property?.className)) conversion.losses.add("custom class", property.className);
  if (isText(property?.id)) conversion.losses.add("anchor id", property.id);
  if (mapsIn(Object.values(cellSettings ?? {})).some(setting => setting.absolutePositioning)) {
    conversion.losses.add("absolute positions");
  }
}

export function convertElement(v5: V5Element, conversion: Conversion): V6Element | undefined {
  noteExtras(v5, conversion);
  return (CONVERTERS.get(v5.type) ?? other)(v5, conversion);
}
