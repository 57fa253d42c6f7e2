import { isMap, isText, type Attributes } from "../records.ts";
import type { Conversion } from "./content/Conversion.ts";
import { mapsIn } from "./content/v5Content.ts";

/** The settings that v5 ships with. `layout` is the site's header and footer, which the summary names once. */
const STOCK_SETTINGS = new Map([
  ["general", ["snippet", "tags", "image", "layout"]],
  ["seo", ["title", "description", "meta"]],
  ["social", ["title", "description", "image", "meta"]],
]);

function reportOwnSettings(settings: Attributes, { losses }: Conversion): void {
  for (const [group, values] of Object.entries(settings)) {
    const known = STOCK_SETTINGS.get(group);
    const parts: [string, unknown][] = known ? Object.entries(values ?? {}) : [["", values]];
    for (const [name, value] of parts) {
      if (value === null || known?.includes(name)) continue;
      losses.add(`setting ${known ? `${group}.${name}` : group}`, value);
    }
  }
}

/** v6's `properties` for a revision of a v5 page. */
export function pageProperties(page: Attributes, path: string, conversion: Conversion): Attributes {
  const settings = isMap(page.settings) ? page.settings : {};
  reportOwnSettings(settings, conversion);
  const head = (group: Attributes | undefined): Attributes => ({
    title: group?.title ?? undefined,
    description: group?.description ?? undefined,
    metaTags: mapsIn(group?.meta).map(tag =>
      isText(tag.content) && conversion.urls ? { ...tag, content: conversion.urls.inText(tag.content) } : tag,
    ),
  });
  const { general, seo, social } = settings;
  return {
    title: page.title ?? "",
    path,
    snippet: general?.snippet ?? undefined,
    tags: [general?.tags ?? []].flat(),
    image: conversion.file(general?.image),
    seo: head(seo),
    social: { ...head(social), image: conversion.file(social?.image) },
  };
}
