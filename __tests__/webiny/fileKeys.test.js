import { expect, it } from "vitest";
import { urlsFollow, v6FileKey } from "../../src/webiny/files/keys.ts";
import { urlReplacer } from "../../src/webiny/richText/replaceUrls.ts";

it.each([
  ["id/a.png", "id/a.png", true],
  ["press/2024/id/a b.png", "id/a b.png", true],
  ["press/a.png", "id/a.png", false],
  ["id/large/a.png", "id/a.png", false],
])("the key %s becomes %s", (key, expected, follows) => {
  expect([v6FileKey("id", key), urlsFollow("id", key)]).toEqual([expected, follows]);
});

it.each([
  ["https://v5/files/old.png", "https://v6/files/old.png"],
  ["https://v5/files/id/a.png?width=1/2/3", "https://v6/files/id/a.png?width=1/2/3"],
  ["https://v5/files/press/id/a b.png#x/y", "https://v6/files/id/a b.png#x/y"],
  ["https://v5/private/a/files/id/a.png", "https://v6/private/id/a.png"],
  ["https://v5/blog/2024/05/post", "https://v6/blog/2024/05/post"],
  ["https://other/files/press/id/a.png", "https://other/files/press/id/a.png"],
  ["See https://v5/files/id/a.png and/or x/y/z", "See https://v6/files/id/a.png and/or x/y/z"],
  ["https://v5/ then https://other/files/p/id/a", "https://v6/ then https://other/files/p/id/a"],
  [
    "https://v5/files/p/i/a,https://v5/files/p/j/b,https://o/x/y",
    "https://v6/files/i/a,https://v6/files/j/b,https://o/x/y",
  ],
  ['url("https://v5/files/p/id/a.png")/x/y', 'url("https://v6/files/id/a.png")/x/y'],
])("%s moves to %s", (url, expected) => {
  const replace = urlReplacer({ source: "https://v5", target: "https://v6" });
  const inRichText = text => ({ state: JSON.stringify({ url: text, next: "a/b/c" }), html: `<p>${text}</p><br/>` });
  const value = inRichText(url);
  replace.inRichText(value);
  expect([replace.inText(url), value]).toEqual([expected, inRichText(expected)]);
});

it.each(["https://cdn", "https://cdn/files", "https://cdn/files/"])(
  "a key is shortened where %s stays the address",
  prefix => {
    expect(urlReplacer({ source: prefix, target: prefix }).inText("https://cdn/files/p/id/a")).toBe(
      "https://cdn/files/id/a",
    );
  },
);
