import { execFileSync } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { build } from "esbuild";
import { expect, onTestFinished, test } from "vitest";
import * as api from "../../src/dynamosearch/index.ts";

const ROOT = fileURLToPath(new URL("../..", import.meta.url));

const EXPORTS = `
  ASCIIFoldingFilter Analyzer ApostropheFilter CJKBigramFilter CJKWidthFilter CharacterFilter CommonGramsFilter
  ConditionalTokenFilter DynamoSearch EdgeNGramTokenFilter ElisionFilter EnglishAnalyzer EnglishPossessiveFilter
  FrenchAnalyzer ICUNormalizer InputError IntlSegmenterTokenizer KeepWordFilter KeywordAnalyzer KeywordMarkerFilter
  KeywordRepeatFilter KeywordTokenizer LengthFilter LetterTokenizer LimitTokenCountFilter LowerCaseFilter
  LowerCaseTokenizer NGramTokenFilter NGramTokenizer PathHierarchyTokenizer PatternAnalyzer PatternTokenizer
  PorterStemFilter RemoveDuplicatesTokenFilter ReverseStringFilter ShingleFilter SimpleAnalyzer
  SimplePatternSplitTokenizer SimplePatternTokenizer SnowballFilter SpanishAnalyzer StandardAnalyzer StandardTokenizer
  StopAnalyzer StopFilter TokenFilter Tokenizer TrimFilter TruncateFilter URLEmailTokenizer UniqueFilter
  UpperCaseFilter UserError WhitespaceAnalyzer WhitespaceTokenizer default
`;

test("the entry point exports these names, and imports nothing of the CLI", async () => {
  expect(Object.keys(api).sort()).toEqual(EXPORTS.trim().split(/\s+/));
  const options = { absWorkingDir: ROOT, bundle: true, packages: "external", platform: "node", metafile: true };
  const { metafile } = await build({ ...options, entryPoints: ["src/dynamosearch/index.ts"], write: false });
  const folders = new Set(Object.keys(metafile.inputs).map(path => path.split("/")[1]));
  expect([...folders].sort()).toEqual(["dynamosearch", "support", "values"]);
});

test("a Lambda that is bundled into one CommonJS file has its stemmers and stop words", async () => {
  const dir = mkdtempSync(join(tmpdir(), "lambda-"));
  onTestFinished(() => rmSync(dir, { recursive: true }));
  const contents = `import { EnglishAnalyzer, FrenchAnalyzer } from "ddb-transfer/dynamosearch";
    Promise.all([new EnglishAnalyzer().analyze("the kettles"), new FrenchAnalyzer().analyze("les chevaux")])
      .then(lists => console.log(lists.flat().map(one => one.token).join()));`;
  const outfile = join(dir, "handler.cjs");
  const external = ["@aws-sdk/client-dynamodb"];
  // Without our tsconfig.json, the name leads to the built package, as it does for users.
  await build({
    stdin: { contents, resolveDir: ROOT },
    tsconfigRaw: {},
    bundle: true,
    platform: "node",
    external,
    outfile,
  });

  expect(execFileSync(process.execPath, [outfile], { encoding: "utf8" })).toBe("kettl,cheval\n");
});
