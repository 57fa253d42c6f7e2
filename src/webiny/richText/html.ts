// Serialises as a browser does, so that the output equals that of Webiny's DOM-based converter.

const ENTITIES: Record<string, string> = { "&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;", "\u00a0": "&nbsp;" };
const entity = (character: string): string => ENTITIES[character];

export function escapeText(text: string): string {
  return text.replace(/[&<>\u00a0]/g, entity);
}

export function escapeAttribute(text: string): string {
  return text.replace(/[&"\u00a0]/g, entity);
}

/** ` name="value"`, or nothing when the value is null or absent. */
export function htmlAttribute(name: string, value: unknown): string {
  return value === null || value === undefined ? "" : ` ${name}="${escapeAttribute(String(value))}"`;
}

const LINK_SCHEMES = new Set(["http", "https", "mailto", "sms", "tel"]);

/** Browsers skip leading control characters and spaces, and tabs and line breaks anywhere. */
function schemeOf(url: string): string | undefined {
  // oxlint-disable-next-line no-control-regex
  return /^[\u0000- ]*([a-z][a-z\d+.-]*):/i.exec(url.replace(/[\t\n\r]/g, ""))?.[1].toLowerCase();
}

/** Keeps relative URLs and the schemes that Webiny's editor allows. */
export function safeLink(url: string): string {
  const scheme = schemeOf(url);
  return scheme === undefined || LINK_SCHEMES.has(scheme) ? url : "about:blank";
}

export function withoutScript(url: string): string {
  const scheme = schemeOf(url);
  return scheme === "javascript" || scheme === "vbscript" ? "about:blank" : url;
}

function normalizeColor(color: string): string {
  const hex = /^#([\da-f]{3}|[\da-f]{6})$/i.exec(color)?.[1];
  if (!hex) return /^rgba?\(/.test(color) ? color.replace(/\s*,\s*/g, ", ") : color;
  const rgb = parseInt(hex.length === 3 ? hex.replace(/./g, "$&$&") : hex, 16);
  return `rgb(${rgb >> 16}, ${(rgb >> 8) & 255}, ${rgb & 255})`;
}

/** A run up to the next semicolon outside quotes and brackets. Its parts are bounded to keep matching linear. */
const DECLARATION = /(?:"[^"]{0,200}"|'[^']{0,200}'|\([^()]*\)|[^;])+/g;

/** The `style` of a text node: its own declarations, then its font colour, then what keeps its white space. */
export function textStyle(style: string, color: string): string {
  if (style === "" && color === "") return "white-space: pre-wrap;";
  const declarations = new Map<string, string>();
  for (const declaration of style.match(DECLARATION) ?? []) {
    const colon = declaration.indexOf(":");
    const value = declaration.slice(colon + 1).trim();
    if (colon > 0 && value) declarations.set(declaration.slice(0, colon).trim(), value);
  }
  if (color) declarations.set("color", color);
  declarations.set("white-space", "pre-wrap");
  return [...declarations]
    .map(([name, value]) => `${name}: ${name.endsWith("color") ? normalizeColor(value) : value};`)
    .join(" ");
}
