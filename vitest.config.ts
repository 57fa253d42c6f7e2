import { defineConfig } from "vitest/config";

// Every server of the tests is on loopback. Only the install tests reach further, and they may need the machine's proxy.
const direct = ["127.0.0.1", "localhost", process.env.no_proxy || process.env.NO_PROXY].filter(Boolean).join(",");

export default defineConfig({
  test: {
    include: ["__tests__/**/*.test.{js,ts}"],
    testTimeout: 120_000,
    hookTimeout: 120_000,
    maxWorkers: 2,
    env: { AWS_EC2_METADATA_DISABLED: "true", AWS_CA_BUNDLE: "", no_proxy: direct, NO_PROXY: direct },
  },
});
