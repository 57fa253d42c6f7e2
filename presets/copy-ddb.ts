import { DdbProcessor, DdbScanner, createTransferPreset } from "ddb-transfer";

export default createTransferPreset({
  name: "copy-ddb",
  description: "Copy every item of the table, exactly as it is. Leaves S3 alone.",
  configure({ runner, pipelineBuilderFactory }) {
    runner.register(
      pipelineBuilderFactory
        .create({ name: "Regular DynamoDB Table Data", scanner: DdbScanner, processors: [DdbProcessor] })
        .build(),
    );
  },
});
