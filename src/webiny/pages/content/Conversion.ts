import { isMap, isText, type Attributes } from "../../records.ts";
import { withoutScript } from "../../richText/html.ts";
import type { UrlReplacer } from "../../richText/replaceUrls.ts";
import { Losses } from "../Losses.ts";
import type { Theme } from "../settings.ts";

/** Both are far above what fits a 400 KB item. They stop a page that links to one large block many times. */
const MAX_ELEMENTS = 20_000;
const MAX_TEXT_LENGTH = 16 * 1024 * 1024;

/** What the parts of one page's conversion share. */
export class Conversion {
  readonly losses = new Losses();
  /** The values that `file` has made, for the caller to complete from the File Manager. */
  readonly files: Attributes[] = [];
  #elements = 0;
  #textLength = 0;

  constructor(
    readonly theme: Theme,
    readonly urls: UrlReplacer | undefined,
  ) {}

  /** The address as v6 serves it, and never one that runs a script. */
  url(v5Url: string): string {
    return withoutScript(this.urls ? (this.urls.inText(v5Url) as string) : v5Url);
  }

  /** v6's value for one of v5's `{ id, src }`. Undefined if it has no `src`. */
  file(v5File: unknown): Attributes | undefined {
    if (!isMap(v5File) || !isText(v5File.src)) return undefined;
    const file = { id: isText(v5File.id) ? v5File.id : "", src: this.url(v5File.src) };
    this.countText(file.src);
    this.files.push(file);
    return file;
  }

  countElement(): void {
    if (++this.#elements > MAX_ELEMENTS) throw new Error(`The page has more than ${MAX_ELEMENTS} elements.`);
  }

  countText(text: string): void {
    this.#textLength += text.length;
    if (this.#textLength > MAX_TEXT_LENGTH) throw new Error("The page has more than 16 MiB of text.");
  }
}
