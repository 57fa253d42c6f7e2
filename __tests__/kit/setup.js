// Runs before each test file, so that clients in the test's own process are fenced like those of the CLI.
import { devNull } from "node:os";
import { afterAll } from "vitest";
import { fence, FENCED_ENV } from "./fence.js";

// To reach AWS on purpose, the kit's proxy needs the developer's credentials.
if (process.env.DDB_TRANSFER_TEST_ENDPOINT !== "aws") {
  for (const name of Object.keys(process.env)) if (name.startsWith("AWS_")) delete process.env[name];
  Object.assign(process.env, FENCED_ENV, { AWS_CONFIG_FILE: devNull, AWS_SHARED_CREDENTIALS_FILE: devNull });
}

afterAll(fence.stop);
