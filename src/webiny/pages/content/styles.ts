// v5's style settings as CSS. v6's editor reads margins, paddings, widths and radii by side, so there are no shorthands.
import { isMap, isText, type Attributes } from "../../records.ts";
import type { Conversion } from "./Conversion.ts";
import type { V5Element } from "./v5Content.ts";
import { BREAKPOINTS, type Breakpoint, type Css, type Responsive } from "./V6Document.ts";

/** Later ones are laid over earlier ones. */
export const V5_BREAKPOINTS: Record<Breakpoint, string[]> = {
  desktop: ["desktop"],
  tablet: ["tablet"],
  mobile: ["mobile-landscape", "mobile-portrait"],
};

/** CSS properties with values that are not yet checked. */
type Declarations = Record<string, unknown>;

const SIDES = ["Top", "Right", "Bottom", "Left"];
const CORNERS = ["TopLeft", "TopRight", "BottomRight", "BottomLeft"];

const BACKGROUND_SCALINGS = new Map([
  ["cover", ["cover", "no-repeat"]],
  ["contain", ["contain", "no-repeat"]],
  ["originalSize", ["auto", "no-repeat"]],
  ["tile", ["auto", "repeat"]],
  ["tileHorizontally", ["auto", "repeat-x"]],
  ["tileVertically", ["auto", "repeat-y"]],
]);

/** Lengths, keywords, colours and functions of those. Nothing here can end a declaration. */
const PLAIN_CSS = /^[\w #%.,()+*/-]{1,200}$/;

/** A bare number means pixels. v5's editor stores the unit alone when the number is cleared. */
export function length(value: unknown): unknown {
  if (/^-?[\d.]+$/.test(String(value))) return `${value}px`;
  return /^(px|%|r?em|v[hw])$/.test(String(value)) ? undefined : value;
}

/** The declarations that have a value. One that is no plain CSS is left out and reported. */
export function checked(declarations: Declarations, { losses }: Conversion): Css {
  const css: Css = {};
  for (const [name, value] of Object.entries(declarations)) {
    if (value === undefined || value === null || value === "") continue;
    if (typeof value === "string" && PLAIN_CSS.test(value) && !/url\(|\/\*/i.test(value)) css[name] = value;
    else losses.add("style that is not plain CSS", { [name]: value });
  }
  return css;
}

function color(value: unknown, { theme, losses }: Conversion): unknown {
  if (!isText(value)) return undefined;
  if (theme.colors.has(value) || !/^color\d+$/.test(value)) return theme.colors.get(value) ?? value;
  losses.add(`theme colour ${value} (add it to webiny.pages.colors)`);
  return undefined;
}

function byPart(setting: unknown, parts: string[], property: (part: string) => string, unset?: string): Declarations {
  if (!isMap(setting)) return {};
  const valueOf = (part: string): unknown => setting[setting.advanced ? part[0].toLowerCase() + part.slice(1) : "all"];
  return Object.fromEntries(parts.map(part => [property(part), length(valueOf(part)) ?? unset]));
}

function border(setting: Attributes | undefined, conversion: Conversion): Declarations {
  return {
    borderStyle: setting?.style,
    borderColor: color(setting?.color, conversion),
    ...byPart(setting?.width, SIDES, side => `border${side}Width`, "0px"),
    ...byPart(setting?.radius, CORNERS, corner => `border${corner}Radius`),
  };
}

function background(setting: Attributes | undefined, conversion: Conversion): Css {
  const css = checked({ backgroundColor: color(setting?.color, conversion) }, conversion);
  if (!isMap(setting?.image)) return css;
  const { scaling, position, file } = setting.image;
  const [backgroundSize, backgroundRepeat] = BACKGROUND_SCALINGS.get(scaling) ?? BACKGROUND_SCALINGS.get("cover")!;
  const placement = { backgroundSize, backgroundRepeat, backgroundPosition: position || "center center" };
  Object.assign(css, checked(placement, conversion));
  if (isText(file?.src)) {
    conversion.countText(file.src);
    css.backgroundImage = `url("${conversion.url(file.src).replace(/["\\\n\r\f]/g, encodeURIComponent)}")`;
  }
  return css;
}

function shadow(setting: unknown, conversion: Conversion): Declarations {
  if (!isMap(setting) || !setting.color) return {};
  const offsets = [setting.horizontal, setting.vertical, setting.blur, setting.spread].map(one => length(one || 0));
  return { boxShadow: [...offsets, color(setting.color, conversion)].join(" ") };
}

function stylesAt(breakpoint: string, { data }: V5Element, base: Css, conversion: Conversion): Css {
  const setting = (name: string): Attributes | undefined => data.settings?.[name]?.[breakpoint];
  const [across, down] = [setting("horizontalAlignFlex"), setting("verticalAlign")];
  const isRow = base.flexDirection === "row";
  const width = length(setting("width")?.value);
  const declarations = {
    ...byPart(setting("margin"), SIDES, side => `margin${side}`),
    ...byPart(setting("padding"), SIDES, side => `padding${side}`),
    ...(width === "auto" ? { width: "fit-content" } : { maxWidth: width }),
    height: length(setting("height")?.value),
    justifyContent: isRow ? across : down,
    alignItems: isRow ? down : across,
    ...border(setting("border"), conversion),
    columnGap: length(setting("gridSettings")?.columnGap),
    rowGap: length(setting("gridSettings")?.rowGap),
    textAlign: data.text?.[breakpoint]?.alignment,
    color: color(data.text?.[breakpoint]?.color, conversion),
    display: data.settings?.property?.visibility?.[breakpoint]?.hidden ? "none" : undefined,
  };
  return { ...checked(declarations, conversion), ...background(setting("background"), conversion) };
}

/** An element's styles, laid over `layout`. Like v6's own new elements, it is a flex column unless that says otherwise. */
export function stylesOf(element: V5Element, layout: Css, conversion: Conversion): Responsive<Css> {
  const base = { display: "flex", flexDirection: "column", width: "100%", boxSizing: "border-box", ...layout };
  const styles: Responsive<Css> = {
    desktop: { ...base, ...checked(shadow(element.data.settings?.shadow, conversion), conversion) },
  };
  for (const breakpoint of BREAKPOINTS) {
    for (const name of V5_BREAKPOINTS[breakpoint]) {
      styles[breakpoint] = { ...styles[breakpoint], ...stylesAt(name, element, base, conversion) };
    }
  }
  return styles;
}
