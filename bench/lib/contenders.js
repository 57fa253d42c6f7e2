import { fileURLToPath } from "node:url";
import { configFor, measure, measureCli } from "./measure.js";

/** Of the peers. Ours are "auto". */
export const SEGMENTS = 4;
export const OURS = "ddb-transfer";
export const SERIAL_PEER = "copy-dynamodb-table";
export const LIMIT = "limit: bytes only";
export const MODEL = "model of the reference tool";
export const PEER = "@shelf/dynamodb-parallel-scan";

const script = name => fileURLToPath(new URL(`../contenders/${name}.js`, import.meta.url));

const STAMP = `import { DdbProcessor, DdbScanner, createTransferPreset } from "ddb-transfer";
export default createTransferPreset({
  name: "stamp",
  description: "Adds one attribute",
  configure({ runner, pipelineBuilderFactory }) {
    const pipeline = pipelineBuilderFactory.create({ name: "all", scanner: DdbScanner, processors: [DdbProcessor] });
    runner.register(pipeline.use(ctx => void (ctx.record.migratedFrom = ctx.record.TYPE)).build());
  },
});`;

/** `work` is `copy`, `transform`, `verify` or `files`. */
export function ours({ url, s3Url, work, segments = "auto", workers, tuning }) {
  const s3 = bucket => s3Url && { s3: { bucket, endpoint: s3Url } };
  const pipeline = { segments, workers };
  const config = configFor(url, { source: s3("source"), target: s3("target"), pipeline, tuning });
  const preset = { transform: "./stamp.ts", files: "copy-files" }[work] ?? "copy-ddb";
  return measureCli(config, preset, { args: work === "verify" ? ["verify"] : [], files: { "stamp.ts": STAMP } });
}

export const CONTENDERS = {
  [OURS]: ours,
  [MODEL]: ({ url, s3Url = "", work, stopAfterSeconds }) =>
    measure(
      Array.from({ length: SEGMENTS }, (_, segment) => [script("model"), url, work, segment, SEGMENTS, s3Url]),
      { stopAfterSeconds },
    ),
  [PEER]: ({ url, work, peerSegments = SEGMENTS, stopAfterSeconds }) =>
    measure([[script("parallel-scan"), url, work, peerSegments]], { stopAfterSeconds }),
  [SERIAL_PEER]: ({ url, work, stopAfterSeconds }) =>
    measure([[script("copy-dynamodb-table"), url, work]], { stopAfterSeconds }),
  [LIMIT]: ({ url }) => measure([[script("bytes"), url, SEGMENTS]]),
};
