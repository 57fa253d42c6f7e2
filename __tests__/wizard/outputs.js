import { cpSync } from "node:fs";
import { parse } from "dotenv";

/** What `webiny output core --json` prints for a deployment. */
export function outputs(name, more = {}, account = "111111111111") {
  return {
    region: "eu-west-1",
    primaryDynamodbTableName: `${name}-main`,
    primaryDynamodbTableArn: `arn:aws:dynamodb:eu-west-1:${account}:table/${name}-main`,
    fileManagerBucketId: `${name}-files`,
    ...more,
  };
}

export function pulumiState(stackOutputs) {
  const resources = [{ type: "aws:s3/bucket:Bucket" }, { type: "pulumi:pulumi:Stack", outputs: stackOutputs }];
  return { version: 3, checkpoint: { latest: { resources } } };
}

/** `projects/<name>` from the template, plus these files. An object is written as JSON. */
export function addProject(world, files = {}, name = "shop") {
  cpSync(new URL("../../templates/project", import.meta.url), world.path("projects", name), { recursive: true });
  const write = (file, content) =>
    world.write(
      `projects/${name}/${file}`,
      content.constructor === Object ? JSON.stringify(content, null, 2) : content,
    );
  for (const [file, content] of Object.entries(files)) write(file, content);
  return { write, env: () => parse(world.read(`projects/${name}/.env`)) };
}

/** A `.env` for the world's tables. */
export function sandboxEnv(world) {
  const side = (prefix, name) =>
    `${prefix}_REGION=us-east-1\n${prefix}_DDB_TABLE=${name}\n${prefix}_DDB_ENDPOINT=${world[name].url}\n`;
  return `${side("SOURCE", "source")}${side("TARGET", "target")}SEGMENTS=1\n`;
}
