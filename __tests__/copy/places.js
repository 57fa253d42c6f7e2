import { expect } from "vitest";
import { createWorld } from "../kit/index.js";

/** A world whose `copy` and `verify` take places. Whatever is left without an endpoint still goes to a loopback server. */
export async function placesWorld() {
  const world = await createWorld();
  Object.assign(world.env, {
    AWS_REGION: "us-east-1",
    AWS_ENDPOINT_URL: world.source.url,
    AWS_ENDPOINT_URL_S3: world.s3.url,
  });
  const endpoints = ["--from-endpoint", world.source.url, "--to-endpoint", world.target.url];
  async function exits(code, ...args) {
    const result = await world.cli([...args, "--json"]);
    expect(result.code, `the exit code, after this output:\n${result.output.slice(-3000)}\n`).toBe(code);
    return { ...result, ...result.json };
  }
  return Object.assign(world, {
    endpoints,
    exits,
    copy: (code, ...args) => exits(code, "copy", ...endpoints, ...args),
    verify: (code, ...args) => exits(code, "verify", ...endpoints, ...args),
  });
}
