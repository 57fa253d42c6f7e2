import { createTransferPreset, OsProcessor, OsScanner } from "ddb-transfer";

export default createTransferPreset({
  name: "os",
  description: "Yours to edit: copy the table that feeds Webiny's OpenSearch.",
  configure({ runner, pipelineBuilderFactory: factory }) {
    // Add .filter(createFilter(...)) and .use(transformer) before .build().
    runner.register(factory.create({ name: "everything", scanner: OsScanner, processors: [OsProcessor] }).build());
  },
});
