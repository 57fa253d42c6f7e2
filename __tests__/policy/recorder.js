// Turns requests into the IAM actions that AWS's service authorization reference gives them. It shares no code with the product.
import { serve } from "../kit/index.js";

export const ACCOUNT = "111111111111";
const SIGNER = /Credential=(source|target)-key/;

function dynamoDbNeeds({ operation, input }) {
  if (input.TransactItems) {
    const actions = input.TransactItems.flatMap(Object.entries);
    return actions.flatMap(([kind, part]) => dynamoDbNeeds({ operation: `${kind}Item`, input: part }));
  }
  const tables = input.TableName ? [input.TableName] : Object.keys(input.RequestItems ?? {});
  const index = input.IndexName ? `/index/${input.IndexName}` : "";
  const names = tables.length > 0 ? tables.map(table => table + index) : ["source/stream/2026-01-01T00:00:00.000"];
  return names.map(name => [`dynamodb:${operation}`, `arn:aws:dynamodb:us-east-1:${ACCOUNT}:table/${name}`]);
}

function s3Needs({ operation, bucket, key, source, headers }) {
  const on = (place, ...actions) => actions.filter(Boolean).map(action => [`s3:${action}`, `arn:aws:s3:::${place}`]);
  const here = (...actions) => on(`${bucket}/${key}`, ...actions);
  const there = (...actions) => on(`${source.bucket}/${source.key}`, ...actions);
  const put = ["PutObject", headers["x-amz-tagging"] && "PutObjectTagging", headers["x-amz-acl"] && "PutObjectAcl"];
  if (operation === "HeadBucket" || operation === "ListObjectsV2") return on(bucket, "ListBucket");
  if (operation === "HeadObject") return here("GetObject");
  if (operation === "UploadPartCopy") return [...here("PutObject"), ...there("GetObject")];
  if (/^(PutObject|UploadPart|(Create|Complete)MultipartUpload)$/.test(operation)) return here(...put);
  if (operation !== "CopyObject") return here(operation);
  // Tags and annotations go along by default.
  const kept = ["ObjectTagging", "ObjectAnnotation"];
  return [...here(...put, ...kept.map(one => `Put${one}`)), ...there("GetObject", ...kept.map(one => `Get${one}`))];
}

/** Records what the world's servers are asked, and `cluster` if it is reached at `clusterUrl`. Call it before any `intercept`. */
export async function record(world, cluster) {
  const needs = new Map();
  const add = (authorization, pairs) => {
    const side = SIGNER.exec(authorization)[1];
    for (const [action, resource] of pairs) needs.set(`${side} ${action} ${resource}`, { side, action, resource });
  };
  for (const db of [world.source, world.target]) {
    db.intercept("*", call => add(call.request.headers.authorization, dynamoDbNeeds(call)));
  }
  world.s3.intercept("*", call => add(`Credential=${call.accessKeyId}`, s3Needs(call)));
  const front = await serve(async ({ method, url, headers }, body) => {
    const action = `es:ESHttp${method[0]}${method.slice(1).toLowerCase()}`;
    add(headers.authorization, [[action, `arn:aws:es:us-east-1:${ACCOUNT}:domain/search${url.split("?")[0]}`]]);
    const reply = await fetch(cluster.url + url, { method, body: body.length > 0 ? body : undefined });
    return { status: reply.status, body: await reply.text() };
  });
  world.onStop(front.stop);
  const take = () => {
    const taken = [...needs.values()];
    needs.clear();
    return taken;
  };
  return { clusterUrl: front.url, take };
}

function matches(pattern, resource) {
  const escape = text => text.replace(/[^\w]/g, "\\$&");
  const source = pattern.replace(/\$\{(.)\}|./gs, (all, quoted) => (all === "*" ? ".*" : escape(quoted ?? all)));
  return new RegExp(`^${source}$`, "s").test(resource);
}

const allows = ({ Resource }, action, need) =>
  action === need.action && Resource.some(pattern => matches(pattern, need.resource));

/** The needs that the policies do not meet, and the actions that they allow in vain, as `Sid action`. */
export function audit(policies, needs) {
  const granted = ["source", "target"].flatMap(side =>
    (policies[side]?.Statement ?? []).flatMap(statement =>
      statement.Action.map(action => ({ side, statement, action })),
    ),
  );
  const meets = ({ side, statement, action }, need) => side === need.side && allows(statement, action, need);
  return {
    denied: needs.filter(need => !granted.some(grant => meets(grant, need))).map(need => Object.values(need).join(" ")),
    unused: granted
      .filter(grant => !needs.some(need => meets(grant, need)))
      .map(({ statement, action }) => `${statement.Sid} ${action}`),
  };
}
