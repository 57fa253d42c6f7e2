import { expect, test } from "vitest";
import { analyzerIn, describeAnalyzer } from "../../src/dynamosearch/analysis/byName.ts";
import { frenchStopWords, spanishStopWords } from "../../src/dynamosearch/analysis/stopWords.ts";
import * as api from "../../src/dynamosearch/index.ts";
import { Input } from "../../src/dynamosearch/Input.ts";

const analyzerOf = option => analyzerIn(new Input(option, "analyzer"));
const tokensOf = async (option, text) =>
  (await analyzerOf(option).analyze(text)).map(({ token, position }) => `${position}:${token}`).join("|");

test.for([
  ["standard", "Wi-Fi, it's 2.4GHz!", "0:wi|1:fi|2:it's|3:2|4:4ghz!"],
  [{ standard: { maxTokenLength: 2, stopWords: "_english_" } }, "Tease it", "0:te|2:e"],
  ["keyword", "New York", "0:New York"],
  ["simple", "B2B can't", "0:b|1:b|2:can|3:t"],
  ["whitespace", "Wi-Fi,\tOK", "0:Wi-Fi,|1:OK"],
  ["stop", "The end of it", "1:end"],
  ["pattern", "Wi-Fi_2 é", "0:wi|1:fi_2"],
  [{ pattern: { pattern: ";", lowercase: false } }, "A b;;C", "0:A b|1:C"],
  ["english", "The owner's analogies, generously", "1:owner|2:analogi|3:gener"],
  ["french", "L'avion et les chevaux en été", "0:avion|3:cheval|5:été"],
  ["spanish", "Vosotros cantabais las canciones", "1:cant|3:cancion"],
  [{ charFilters: ["icuNormalizer"], tokenizer: "keyword" }, "㎏²e\u0301", "0:kg2é"],
  [{ charFilters: [{ icuNormalizer: { name: "nfc", mode: "decompose" } }], tokenizer: "keyword" }, "²é", "0:²e\u0301"],
])("the analyzer %j", async ([analyzer, text, tokens]) => {
  expect(await tokensOf(analyzer, text)).toBe(tokens);
});

test.for([
  [{ whitespace: { maxTokenLength: 3 } }, "ab-cd e", "0:ab-|1:cd|2:e"],
  ["letter", "Ab1ü\u0301x", "0:Ab|1:ü|2:x"],
  ["nGram", "x y", "0:x|1:x |2: |3: y|4:y"],
  ["nGram", "x🙂y", "0:x|3:🙂|6:y"],
  [{ pathHierarchy: { delimiter: "::" } }, "std::io::", "0:::io|1:::io::"],
  [{ pattern: { pattern: /<(\w+)>|!/, group: 1 } }, "<a> ! <bc>", "0:a|1:bc"],
  [{ simplePattern: { pattern: "\\p{Lu}+" } }, "aBÉc D", "0:BÉ|1:D"],
  ["simplePattern", "abc", ""],
  [{ simplePatternSplit: { pattern: "_" } }, "_a__b c", "0:a|1:b c"],
  [
    "urlEmail",
    "Go to http://a.example/x-y, or a.b@c.example. @x-y",
    "0:Go|1:to|2:http://a.example/x-y|3:or|4:a.b@c.example|5:@x|6:y",
  ],
  [{ urlEmail: { maxTokenLength: 9 } }, "(http://a.example a@b.c", "0:(|1:http://a|2:example|3:a@b.c"],
  [{ intlSegmenter: { locales: "en" } }, "It's 1.5 🙂 kg", "0:It's|1:1.5|2:kg"],
])("the tokenizer %j", async ([tokenizer, text, tokens]) => {
  expect(await tokensOf({ tokenizer }, text)).toBe(tokens);
});

test.for([
  [["upperCase"], "maß", "0:MASS"],
  [["asciiFolding"], "Señor Åsø", "0:Senor|1:Asø"],
  [["cjkWidth"], "Ｘ９？ ﾎﾟｽﾄｰ ｲﾞ ﾟ", "0:X9？|1:ポストー|2:イ゛|3:゜"],
  [[{ stop: { stopWords: ["_spanish_", "x"] } }], "x La la the", "1:La|3:the"],
  [[{ keepWord: { keepWords: ["y"] } }], "x y", "1:y"],
  [[{ length: { min: 2, max: 2 } }], "x yy zzz", "1:yy"],
  [[{ truncate: { length: 2 } }, "reverseString", { limitTokenCount: { maxTokenCount: 2 } }], "abc d e", "0:ba|1:d"],
  [["englishPossessive"], "Ann’S cats'", "0:Ann|1:cats'"],
  [["apostrophe"], "Ankara'da 'n", "0:Ankara|1:"],
  [[{ elision: { articles: ["d", "."] } }], "d'eau D'or x'y", "0:eau|1:D'or|2:x'y"],
  [[{ nGram: { minGram: 2, preserveOriginal: true } }], "tea x", "0:te|0:ea|0:tea"],
  [["edgeNGram"], "tea 🙂", "0:t|0:te|1:🙂"],
  [[{ shingle: { minShingleSize: 3, maxShingleSize: 3 } }], "w x y z", "0:w|0:w x y|1:x|1:x y z|2:y|3:z"],
  [[{ commonGrams: { commonWords: ["A"], ignoreCase: true } }], "x a A y", "0:x|0:x_a|1:a|1:a_A|1:a_A|2:A|2:A_y|3:y"],
  [[{ commonGrams: { commonWords: ["a"], queryMode: true } }], "w x a y z", "0:w|1:x_a|2:a_y|3:y|4:z"],
  [["unique"], "x y x", "0:x|1:y"],
  [["keywordRepeat", "porterStem", "removeDuplicates"], "cats cat", "0:cat|0:cats|1:cat"],
  [[{ keywordMarker: { keywords: ["CATS"], ignoreCase: true } }, "snowball"], "cats dogs", "0:cats|1:dog"],
  [
    [{ keywordMarker: { keywords: ["cats"], keywordsPattern: /^d/g } }, "snowball"],
    "cats dogs dogs",
    "0:cat|1:dogs|2:dogs",
  ],
  [["snowball"], "university added", "0:universiti|1:add"],
  [[{ snowball: { language: "German" } }], "häuser", "0:haus"],
  [[{ snowball: { language: "DutchPorter" } }], "boeken", "0:boek"],
  [[{ conditional: { filters: ["snowball"], script: ({ position }) => position > 0 } }], "cats dogs", "0:cats|1:dog"],
])("the filters %j", async ([filters, text, tokens]) => {
  expect(await tokensOf({ tokenizer: "whitespace", filters }, text)).toBe(tokens);
});

test("objects and names mix, and tokens have offsets and keyword marks", async () => {
  const tokenizer = new api.SimplePatternTokenizer({ pattern: /\S/ });
  expect(await tokensOf({ tokenizer, filters: ["cjkBigram"] }, "山川海 空")).toBe("0:山川|1:川海|3:空");
  expect(await tokensOf({ tokenizer, filters: [{ cjkBigram: { outputUnigrams: true } }] }, "山川")).toBe(
    "0:山|0:山川|1:川",
  );
  const own = { apply: tokens => tokens.slice(1) };
  expect(await tokensOf({ tokenizer: { pattern: { pattern: "," } }, filters: [own, "trim"] }, "a, b ")).toBe("1:b");
  const analyzer = new api.Analyzer({ tokenizer: new api.URLEmailTokenizer(), filters: [new api.PorterStemFilter()] });
  expect(await analyzer.analyze("cats a@b.cats")).toEqual([
    { token: "cat", position: 0, startOffset: 0, endOffset: 4, keyword: false },
    { token: "a@b.cats", position: 1, startOffset: 5, endOffset: 13, keyword: true },
  ]);
  expect(() => new api.PorterStemFilter().apply([])).toThrow("await its load()");
});

test("the lists of stop words have the sizes of Lucene's, and every language has a stemmer", async () => {
  expect([new Set(await frenchStopWords()).size, new Set(await spanishStopWords()).size]).toEqual([154, 308]);
  const { message } = await Promise.resolve()
    .then(() => new api.SnowballFilter({ language: "?" }))
    .catch(error => error);
  const languages = message.split("one of ")[1].match(/\w+/g);
  expect(languages).toHaveLength(33);
  for (const language of languages) {
    expect(await tokensOf({ tokenizer: "keyword", filters: [{ snowball: { language } }] }, "42")).toBe("0:42");
  }
});

test.for([
  ["standart", 'analyzer: there is no analyzer "standart". Did you mean "standard"?'],
  [5, "analyzer: must be a name"],
  [{ english: { stopWords: [] } }, "analyzer.english.stopWords: is not a known key"],
  [{ filters: [] }, "analyzer.tokenizer: is missing"],
  [{ tokenizer: "standard", filter: [] }, "analyzer.filter: is not a known key"],
  [{ tokenizer: { standard: { maxTokenLength: 0 } } }, "analyzer.tokenizer.standard.maxTokenLength: must be a whole"],
  [{ tokenizer: { pattern: { pattern: "(" } } }, "analyzer.tokenizer.pattern.pattern: Invalid regular expression"],
  [{ tokenizer: { pattern: { group: 1 } } }, "group: must be at most 0"],
  [{ tokenizer: { nGram: { minGram: 3 } } }, "maxGram: must be a whole number, 3 or more"],
  [{ tokenizer: "standard", filters: ["trim", "elision"] }, "analyzer.filters.1.elision.articles: is missing"],
  [{ tokenizer: "standard", filters: [api.TrimFilter] }, "analyzer.filters.0: must be an object with the method apply"],
  [{ stop: { stopWords: ["_german_"] } }, 'there is no list "_german_"'],
])("%j is refused", ([option, message]) => {
  expect(() => analyzerOf(option)).toThrow(message);
});

test("an option is described only if it holds no code", () => {
  const [one, other] = [/a/, /b/].map(pattern => describeAnalyzer({ pattern: { pattern } }));
  expect(one).not.toBe(other);
  const cyclic = { self: undefined, analyze() {} };
  cyclic.self = cyclic;
  for (const option of [new api.StandardAnalyzer(), cyclic, { tokenizer: new api.LetterTokenizer() }]) {
    expect(describeAnalyzer(option)).toBeUndefined();
  }
});
