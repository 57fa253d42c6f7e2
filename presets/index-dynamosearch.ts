import { DdbScanner, DynamoSearchProcessor, createTransferPreset } from "ddb-transfer";

export default createTransferPreset({
  name: "index-dynamosearch",
  description: "Build a DynamoSearch full-text index of the table in target.dynamoSearch.",
  needs: ["target.dynamoSearch"],
  configure({ runner, pipelineBuilderFactory }) {
    runner.register(
      pipelineBuilderFactory
        .create({ name: "DynamoSearch documents", scanner: DdbScanner, processors: [DynamoSearchProcessor] })
        .build(),
    );
  },
});
