import { isPage } from "../pages/pageKeys.ts";
import type { Attributes } from "../records.ts";
import { element, grid, page, siteSettings, text } from "./v5Pages.ts";

const [TITLE, INTRO, BUTTON] = ["Welcome to the harbour", "Tide tables & charts for every passage.", "Read the news"];

/** What a visitor reads on the page, in order. */
export const SAMPLE_PAGE_TEXTS = [TITLE, INTRO, BUTTON];

/** A published home page: a heading, and a text with a button beside an image. */
export function samplePage(image: { id: string; src: string }): Attributes[] {
  const blocks = [
    element("block", { settings: { padding: { desktop: { all: "20px" } } } }, [
      grid([[12, text("heading", TITLE, { tag: "h1", typography: "heading1", color: "color1" })]]),
      grid([
        [
          8,
          text("paragraph", INTRO.replace("&", "&amp;"), { typography: "paragraph1" }),
          element("button", { buttonText: BUTTON, action: { actionType: "link", href: "/news" } }),
        ],
        [4, element("image", { image: { file: image, title: "The harbour" } })],
      ]),
    ]),
  ];
  const revision = { title: "Home", path: "/welcome", content: element("document", {}, blocks) };
  const rows = page("home", [revision], { published: 1 }).filter(isPage);
  return [...rows, siteSettings({ home: "home" })];
}
