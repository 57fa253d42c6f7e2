import { withoutKeyPrefix } from "../files/keys.ts";
import { isMap } from "../records.ts";
import { escapeAttribute } from "./html.ts";

export interface UrlReplacer {
  /** Anything but a string is returned as it is. */
  inText(value: unknown): unknown;
  /** Edits a `{ state, html }` value, or a list of them, in place. True when something changed. */
  inRichText(value: unknown): boolean;
}

const asJson = (text: string): string => JSON.stringify(text).slice(1, -1);

/** Moves URLs to v6, and to their files' v6 keys. Undefined unless both URLs are given. */
export function urlReplacer(urls: { source: string; target: string } | undefined): UrlReplacer | undefined {
  if (!urls?.source || !urls.target) return undefined;
  const replacing = (spell: (text: string) => string) => {
    const [source, target] = [spell(urls.source), spell(urls.target)];
    return (value: unknown): unknown => {
      if (typeof value !== "string") return value;
      const [before, ...rests] = value.split(source);
      return before + rests.map(rest => withoutKeyPrefix(target, rest)).join("");
    };
  };
  const parts = Object.entries({ state: replacing(asJson), html: replacing(escapeAttribute) });
  return {
    inText: replacing(String),
    inRichText(value) {
      let changed = false;
      for (const document of [value].flat().filter(isMap)) {
        for (const [name, replace] of parts) {
          const replaced = replace(document[name]);
          if (replaced === document[name]) continue;
          document[name] = replaced;
          changed = true;
        }
      }
      return changed;
    },
  };
}
