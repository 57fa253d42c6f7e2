import { serve, Traffic } from "./http.js";

const WRITES = ["CreateIndex", "PutSettings", "Bulk"];
const json = (value, status = 200) => ({
  status,
  headers: { "content-type": "application/json" },
  body: typeof value === "string" ? value : JSON.stringify(value),
});

export const clusterError = (status, type, reason = type) => json({ error: { type, reason }, status }, status);

function operationOf(method, [first, second]) {
  if (first === "_cat") return "ListIndexes";
  if (first === "_search") return method === "DELETE" ? "ClearScroll" : "Scroll";
  if (second === "_settings") return method === "PUT" ? "PutSettings" : "GetSettings";
  if (second) return { _bulk: "Bulk", _mget: "GetDocuments", _search: "Search", _refresh: "Refresh" }[second];
  return { HEAD: "IndexExists", PUT: "CreateIndex" }[method];
}

/** Settings as the cluster holds them: below `index`, as text, and gone when null. */
function applySettings(held, { index, ...rest } = {}) {
  for (const [key, value] of Object.entries({ ...rest, ...index })) {
    const name = key.replace(/^index\./, "");
    if (value === null) delete held[name];
    else held[name] = typeof value === "object" ? value : String(value);
  }
  return held;
}

/** Index management, `_bulk`, `_mget` and the listing of ids. Documents are kept as the text that was sent. */
export async function startOpenSearch({ serverless = false } = {}) {
  const traffic = new Traffic();
  const indexes = new Map();
  const scrolls = new Map();

  function create(name, { settings, mappings } = {}) {
    indexes.set(name, { settings: applySettings({}, settings), mappings, documents: new Map() });
    return indexes.get(name);
  }

  function bulk({ index: name, text }) {
    if (Buffer.byteLength(text) > cluster.maxBytes) return json({ Message: "Request size exceeded" }, 413);
    if (!text.endsWith("\n")) return clusterError(400, "illegal_argument_exception", "no final newline");
    const actions = [];
    for (const lines = text.slice(0, -1).split("\n"); lines.length > 0;) {
      const [[action, { _id }]] = Object.entries(JSON.parse(lines.shift()));
      if (Buffer.byteLength(_id) > 512) return clusterError(400, "action_request_validation_exception");
      actions.push({ action, _id, source: action === "delete" ? undefined : lines.shift() });
    }
    const { documents } = indexes.get(name) ?? create(name);
    const items = actions.map(({ action, _id, source }) => {
      if (action === "delete") return { delete: { _id, status: documents.delete(_id) ? 200 : 404 } };
      const { status = 201, ...error } = cluster.refuse(JSON.parse(source), _id) ?? {};
      if (status === 201) documents.set(_id, source);
      return { [action]: { _id, status, ...(status !== 201 && { error }) } };
    });
    return json({ errors: items.some(item => item.index?.error), items });
  }

  function hits(ids, size, total, scrollId) {
    const page = ids.splice(0, Math.min(size, cluster.pageSize)).map(_id => ({ _id, sort: [_id] }));
    return json({ _scroll_id: scrollId, _shards: { failed: 0 }, hits: { total: { value: total }, hits: page } });
  }

  function search({ index, body, query }) {
    const after = body.search_after?.[0] ?? "";
    const ids = [...indexes.get(index).documents.keys()].sort().filter(id => id > after);
    const scrollId = query.scroll && `scroll-${traffic.count(() => true)}`;
    if (scrollId) scrolls.set(scrollId, [ids, body.size, ids.length, scrollId]);
    return hits(ids, body.size, ids.length, scrollId);
  }

  function apply(call) {
    const { operation, index: name, body } = call;
    const index = indexes.get(name);
    const isAbsentFromServerless = operation === "Refresh" || operation === "Scroll" || call.query.scroll;
    if (!operation || (serverless && isAbsentFromServerless)) return { status: 404 };
    if (serverless && operation !== "Bulk" && call.text.includes("refresh_interval")) {
      return clusterError(400, "illegal_argument_exception", "refresh_interval cannot be set");
    }
    if (operation === "ListIndexes") return json([...indexes.keys()].map(index => ({ index })));
    if (operation === "IndexExists") return { status: index ? 200 : 404 };
    if (operation === "Bulk") return bulk(call);
    if (operation === "Scroll") return hits(...scrolls.get(body.scroll_id));
    if (operation === "ClearScroll") return json({ succeeded: scrolls.delete(body.scroll_id) });
    if (operation === "CreateIndex") {
      if (name !== name.toLowerCase()) return clusterError(400, "invalid_index_name_exception", "must be lowercase");
      if (index) return clusterError(400, "resource_already_exists_exception");
      create(name, body);
      return json({ acknowledged: true });
    }
    if (operation === "GetDocuments") {
      const docs = body.ids.map(id => {
        if (!index) return JSON.stringify({ _id: id, error: { type: "index_not_found_exception" } });
        const source = index.documents.get(id);
        return `{"_id":${JSON.stringify(id)},"found":${source ? `true,"_source":${source}` : false}}`;
      });
      return json(`{"docs":[${docs.join()}]}`);
    }
    if (!index) return clusterError(404, "index_not_found_exception");
    if (operation === "Search") return search(call);
    if (operation === "GetSettings") return json({ [name]: { settings: { index: index.settings } } });
    if (operation === "PutSettings") applySettings(index.settings, body);
    return json({ acknowledged: true });
  }

  const server = await serve((request, raw) => {
    const url = new URL(request.url, "http://127.0.0.1");
    const path = url.pathname.slice(1).split("/").map(decodeURIComponent);
    const [operation, text] = [operationOf(request.method, path), raw.toString()];
    const call = {
      operation,
      index: path[0],
      query: Object.fromEntries(url.searchParams),
      headers: request.headers,
      text,
      body: text && operation !== "Bulk" ? JSON.parse(text) : undefined,
      forward: () => apply(call),
    };
    cluster.log.push({ operation, index: call.index, headers: call.headers });
    return traffic.answer(call);
  });

  const cluster = {
    ...server,
    indexes,
    scrolls,
    create,
    log: [],
    maxBytes: 10 * 1024 * 1024,
    pageSize: Infinity,
    refuse: () => undefined,
    refresh: name => indexes.get(name).settings.refresh_interval,
    documents: name => Object.fromEntries([...indexes.get(name).documents].map(([id, text]) => [id, JSON.parse(text)])),
    intercept: traffic.intercept.bind(traffic),
    calls: operation => traffic.count(name => !operation || name === operation),
    writeCalls: () => traffic.count(name => WRITES.includes(name)),
  };
  return cluster;
}
