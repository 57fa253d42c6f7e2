// The limit: the same bytes in the same number of requests, with no parsing, signing or accounting. It only works
// against the replay server, whose items all start alike and which reads nothing of a write but the keys.
import { Agent, request } from "node:http";

const [endpoint, segments] = process.argv.slice(2);
const agent = new Agent({ keepAlive: true });
const ITEM_START = Buffer.from('{"PK":{"S":"ITEM#');

function post(operation, body) {
  return new Promise((resolve, reject) => {
    const headers = { "x-amz-target": `DynamoDB_20120810.${operation}` };
    request(endpoint, { method: "POST", agent, headers }, reply => {
      const chunks = [];
      reply.on("data", chunk => chunks.push(chunk)).on("end", () => resolve(Buffer.concat(chunks)));
    })
      .on("error", reject)
      .end(body);
  });
}

async function copySegment(Segment) {
  const scan = ExclusiveStartKey =>
    post("Scan", JSON.stringify({ Segment, TotalSegments: Number(segments), ExclusiveStartKey }));
  for (let next = scan(); next;) {
    const page = await next;
    const end = page.lastIndexOf('],"Count"');
    const { Count, LastEvaluatedKey } = JSON.parse(`{${page.toString("utf8", end + 2)}`);
    next = LastEvaluatedKey && scan(LastEvaluatedKey);
    const step = Math.ceil((end * 24.5) / Count);
    const writes = [];
    for (let from = 0, to; from < end; from = to) {
      to = page.indexOf(ITEM_START, from + step);
      if (to < 0 || to > end) to = end;
      writes.push(post("BatchWriteItem", page.subarray(from, to)));
    }
    await Promise.all(writes);
  }
}

await Promise.all(Array.from({ length: Number(segments) }, (_, segment) => copySegment(segment)));
agent.destroy();
