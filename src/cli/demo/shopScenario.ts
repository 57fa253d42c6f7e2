import type { SandboxFile } from "../../sandbox/SandboxBuckets.ts";
import type { WireItem } from "../../sandbox/SandboxTables.ts";
import { fileProblems, recordProblems } from "./compare.ts";
import type { DemoScenario } from "./DemoScenario.ts";

const PRESET = `import { byType, createFilter, createTransferPreset, DdbProcessor, DdbScanner, S3Processor } from "ddb-transfer";

export default createTransferPreset({
  name: "move-shop",
  description: "Keeps orders, moves invoices into a folder and drops sessions.",
  configure({ runner, pipelineBuilderFactory }) {
    const pipeline = (name: string, type: string) =>
      pipelineBuilderFactory
        .create({ name, scanner: DdbScanner, processors: [DdbProcessor, S3Processor] })
        .filter(createFilter(byType(type)));

    runner.register(
      pipeline("Orders", "order").build(),
      pipeline("Invoices", "invoice")
        .use(ctx => {
          const moved = \`invoices/\${ctx.record.file}\`;
          ctx.copyFile(ctx.record.file, moved);
          ctx.record.file = moved;
        })
        .build(),
      pipeline("Sessions", "session").blackhole().build(),
    );
  },
});
`;

const times = <T>(count: number, make: (n: number) => T): T[] => Array.from({ length: count }, (_, n) => make(n));
const fileName = (n: number): string =>
  `${["invoice", "Rechnung für März", "50% off + tax", "請求書"][n % 4]} ${n}.pdf`;

/** Each holds values that a copy through plain JavaScript would change. */
const orders = times<WireItem>(2000, n => ({
  PK: { S: `CUSTOMER#${n % 400}` },
  SK: { S: `ORDER#${n}` },
  TYPE: { S: "order" },
  total: { N: `${n}.123456789012345678901234567891` },
  ledgerId: { N: String(2n ** 70n + BigInt(n)) },
  note: { S: n % 3 ? "" : "Leave at the door 🚪" },
  signature: { B: Buffer.from([0, 255, n % 256]).toString("base64") },
  labels: { SS: ["paid", `batch-${n % 7}`] },
  lines: { L: times(1 + (n % 4), line => ({ M: { sku: { S: `SKU-${line}` }, gift: { BOOL: line === 2 } } })) },
}));

const invoices = (folder: string) =>
  times<WireItem>(60, n => ({
    PK: { S: `CUSTOMER#${n}` },
    SK: { S: "INVOICE" },
    TYPE: { S: "invoice" },
    file: { S: folder + fileName(n) },
  }));

const sessions = times<WireItem>(140, n => ({ PK: { S: `SESSION#${n}` }, SK: { S: "A" }, TYPE: { S: "session" } }));

const files = (folder: string) =>
  new Map(
    times<[string, SandboxFile]>(60, n => [
      folder + fileName(n),
      { body: Buffer.alloc(20_000 + n * 500, `%PDF invoice ${n} `), contentType: "application/pdf" },
    ]),
  );

export const shopScenario: DemoScenario = {
  buckets: ["old-shop-files", "new-shop-files"],

  async seed({ tables, buckets }) {
    await tables.createTable("old-shop");
    await tables.put("old-shop", [...orders, ...invoices(""), ...sessions]);
    for (const [key, file] of files("")) await buckets.put("old-shop-files", key, file);
    return "A shop with 2,000 orders, 60 invoices with a PDF each, and 140 sessions.";
  },

  project(sandbox) {
    const config = {
      source: sandbox.side("old-shop", "old-shop-files"),
      target: sandbox.side("new-shop", "new-shop-files"),
      pipeline: { segments: 4, presetsDir: "./presets" },
    };
    return { "config.ts": `export default ${JSON.stringify(config, null, 2)};\n`, "presets/move-shop.ts": PRESET };
  },

  transfers: [
    {
      title: "Keep the orders, move the invoices into a folder, drop the sessions",
      preset: "move-shop",
      flags: ["--create-target"],
    },
  ],

  async compare({ tables, buckets }) {
    return [
      {
        claim: "2,060 records are as expected, down to 34-digit numbers, empty strings, binary values and sets",
        problems: recordProblems(await tables.items("new-shop"), [...orders, ...invoices("invoices/")]),
      },
      {
        claim: "60 files have their new keys, and the same bytes and content types",
        problems: fileProblems(await buckets.files("new-shop-files"), files("invoices/")),
      },
    ];
  },
};
