// DynamoSearch uses Lucene's lists. A word more or less would give other rows.

/** No package has just these 33. */
export const ENGLISH_STOP_WORDS: readonly string[] = (
  "a an and are as at be but by for if in into is it no not of on or such " +
  "that the their then there these they this to was will with"
).split(" ");

/** Snowball's first French list had these, which are also nouns. */
const FRENCH_HOMONYMS = new Set(["as", "aura", "auras", "avions", "est", "été", "étés", "fût", "sommes", "son"]);

export async function frenchStopWords(): Promise<string[]> {
  const words = stopWordsIn((await import("lunr-languages/lunr.fr.js")).default);
  return [...words.filter(word => !FRENCH_HOMONYMS.has(word)), "cela"];
}

export async function spanishStopWords(): Promise<string[]> {
  return stopWordsIn((await import("lunr-languages/lunr.es.js")).default);
}

/** A language's plug-in hands its list only to Lunr, so it gets as much of a Lunr as that takes. */
function stopWordsIn(plugIn: (lunr: object) => void): string[] {
  let list: string[] = [];
  plugIn({
    stemmerSupport: { Among: Object, SnowballProgram: Object, addQueryParserWildcardNormalizer() {} },
    trimmerSupport: { generateTrimmer() {} },
    Pipeline: { registerFunction() {} },
    generateStopWordFilter: (words: string[]) => (list = words),
  });
  return list;
}
