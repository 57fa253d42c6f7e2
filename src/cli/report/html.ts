import { printable } from "../../support/text.ts";

/** Text that is HTML already. Only `html` makes it. */
export class Markup {
  readonly text: string;

  constructor(text: string) {
    this.text = text;
  }
}

export type Content = Markup | string | number | false | undefined | readonly Content[];

/** A template whose values stay text, in an element or a quoted attribute. `false` and `undefined` give nothing. */
export function html(parts: TemplateStringsArray, ...values: Content[]): Markup {
  return new Markup(parts.map((part, n) => part.replace(/\s*\n\s*/g, " ") + textOf(values[n])).join(""));
}

function textOf(content: Content): string {
  if (content === false || content === undefined) return "";
  if (content instanceof Markup) return content.text;
  if (typeof content === "object") return content.map(textOf).join("");
  return printable(String(content)).replace(/[&<>"']/g, character => `&#${character.charCodeAt(0)};`);
}
