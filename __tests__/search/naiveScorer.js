// Scores one document at a time from its words, by the manual's rules. It shares no code with the product.
const sum = scores => scores.reduce((a, b) => a + b, 0);
const found = scores => scores.filter(score => score !== undefined);
const times = (score, factor = 1) => (score === undefined ? undefined : score * factor);

export const FIELDS = [
  { name: "title", shortName: "t", analyzer: "standard" },
  { name: "body", analyzer: "standard" },
  { name: "note", analyzer: { standard: { stopWords: ["the"] } } },
];

/** Pairs of word and position. */
function wordsIn(field, value = []) {
  const pairs = [value].flat().flatMap(text => text.split(" ").map((word, position) => [word, position]));
  return pairs.filter(([word]) => word !== "" && !(field === "note" && word === "the"));
}

function needed(count, { operator, minimumShouldMatch: minimum = 0 }) {
  if (operator === "AND") return count;
  const byText = { "50%": count >> 1, "-50%": count - (count >> 1), "2<-1": count <= 2 ? count : count - 1 };
  return byText[minimum] ?? (minimum < 0 ? count + minimum : minimum);
}

function enough(scores, options) {
  return found(scores).length >= Math.max(1, needed(scores.length, options)) ? sum(found(scores)) : undefined;
}

function best(scores, tieBreaker = 0) {
  const [top, ...others] = found(scores).sort((a, b) => b - a);
  return top === undefined ? undefined : top + tieBreaker * sum(others);
}

/** Gives `query => Map<id, score>`. */
export function naiveScorer(items, { k1, b }) {
  const documents = items
    .map(item => ({ id: item.id, ...Object.fromEntries(FIELDS.map(({ name }) => [name, wordsIn(name, item[name])])) }))
    .filter(document => FIELDS.some(({ name }) => document[name].length > 0));
  const countIn = (document, field, word) => document[field].filter(([one]) => one === word).length;
  const scale = (document, field) =>
    1 - b + (b * document[field].length * documents.length) / sum(documents.map(one => one[field].length));
  const idf = (fields, word) => {
    const n = documents.filter(one => fields.some(field => countIn(one, field, word) > 0)).length;
    return Math.log(1 + (documents.length - n + 0.5) / (n + 0.5));
  };
  const distinct = (field, text) => [...new Set(wordsIn(field, text).map(([word]) => word))];
  const boostsOf = fields => fields.map(one => [one.split("^")[0], Number(one.split("^")[1] ?? 1)]);
  const groupsOf = fields =>
    [true, false].map(is => boostsOf(fields).filter(([name]) => (name === "note") === is)).filter(group => group[0]);

  function scoreOf(document, query) {
    const term = (field, word) => {
      const f = countIn(document, field, word);
      return f === 0 ? undefined : (idf([field], word) * f * (k1 + 1)) / (f + k1 * scale(document, field));
    };
    const blend = (group, word) => {
      const having = group.filter(([field]) => countIn(document, field, word) > 0);
      const f = sum(
        having.map(([field, weight]) => (weight * countIn(document, field, word)) / scale(document, field)),
      );
      const names = group.map(([field]) => field);
      return having.length === 0 ? undefined : (idf(names, word) * f * (k1 + 1)) / (f + k1);
    };
    const match = (field, options) =>
      enough(
        distinct(field, options.query).map(word => term(field, word)),
        options,
      );
    const phrase = (field, { query, slop = 0 }) => {
      const wanted = wordsIn(field, query);
      const goesOn = (n, last) =>
        n === wanted.length ||
        document[field].some(([word, position]) => {
          const extra = n === 0 ? 0 : position - last - (wanted[n][1] - wanted[n - 1][1]);
          return word === wanted[n][0] && extra >= 0 && extra <= slop && goesOn(n + 1, position);
        });
      return goesOn(0) ? match(field, { query }) : undefined;
    };
    const perGroup = (options, score) =>
      groupsOf(options.fields).map(group =>
        enough(
          distinct(group[0][0], options.query).map(word => score(group, word)),
          options,
        ),
      );
    const each = (queries = []) => queries.map(one => scoreOf(document, one));
    const inField = (options, score) => {
      const [[field, given]] = Object.entries(options);
      return times(score(field, given), given.boost);
    };

    const [[kind, options]] = Object.entries(query);
    const { fields, type, tieBreaker = type === "most_fields" ? 1 : 0 } = options;
    const kinds = {
      match: () => inField(options, match),
      matchPhrase: () => inField(options, phrase),
      multiMatch() {
        const inBest = (group, word) =>
          best(
            group.map(([field, boost]) => times(term(field, word), boost)),
            tieBreaker,
          );
        if (type === "cross_fields") return best(perGroup(options, inBest), tieBreaker);
        const score = type === "phrase" ? phrase : match;
        return best(
          boostsOf(fields).map(([field, boost]) => times(score(field, options), boost)),
          tieBreaker,
        );
      },
      combinedFields: () => best(perGroup(options, blend)),
      bool() {
        const [must, filter, should, mustNot] = ["must", "filter", "should", "mustNot"].map(key => each(options[key]));
        const minimum = Math.max(needed(should.length, options), must.length + filter.length === 0 ? 1 : 0);
        const fails = [...must, ...filter].includes(undefined) || found(mustNot).length > 0;
        return fails || found(should).length < minimum ? undefined : sum([...must, ...found(should)]);
      },
      disMax: () => best(each(options.queries), tieBreaker),
      constantScore: () => (each([options.filter])[0] === undefined ? undefined : 1),
      boosting() {
        const [positive, negative] = each([options.positive, options.negative]);
        return times(positive, negative === undefined ? 1 : options.negativeBoost);
      },
    };
    return times(kinds[kind](), options.boost);
  }

  return query =>
    new Map(documents.map(one => [one.id, scoreOf(one, query)]).filter(([, score]) => score !== undefined));
}
