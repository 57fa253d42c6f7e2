import { promisify } from "node:util";
import { copy } from "copy-dynamodb-table";

const [endpoint, work] = process.argv.slice(2);
await promisify(copy)({
  config: { accessKeyId: "test", secretAccessKey: "test", region: "us-east-1", endpoint },
  source: { tableName: "source" },
  destination: { tableName: "target" },
  transform: work === "transform" ? item => ({ ...item, migratedFrom: item.TYPE }) : undefined,
});
