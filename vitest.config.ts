import { defineConfig } from "vitest/config";

// Every server of the tests is on loopback. Only the install tests reach further, and they may need the machine's proxy.
const direct = ["127.0.0.1", "localhost", process.env.no_proxy || process.env.NO_PROXY].filter(Boolean).join(",");

// `npm run test:quick`: files that cost a few CPU seconds at most, and one that takes the library calls from end to end.
const QUICK = [
  "unit/*",
  "capacity/ranges",
  "copy/{csv,json}",
  "engine/{library,tableDefinition,verdict}",
  "export/reading",
  "follow/reader",
  "masking/masking",
  "opensearch/documents",
  "pages/content",
  "search/analysis",
  "testing/testing",
  "trust/fixedWrites",
  "types/exports",
  "webiny/{fileKeys,imageMetadata,richText}",
];

export default defineConfig(({ mode }) => ({
  test: {
    include: (mode === "quick" ? QUICK : ["**/*"]).map(name => `__tests__/${name}.test.{js,ts}`),
    setupFiles: ["__tests__/kit/setup.js"],
    testTimeout: 120_000,
    hookTimeout: 120_000,
    maxWorkers: 2,
    env: { AWS_EC2_METADATA_DISABLED: "true", no_proxy: direct, NO_PROXY: direct },
  },
}));
