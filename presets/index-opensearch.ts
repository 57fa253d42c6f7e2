import { DdbScanner, SearchIndexProcessor, createTransferPreset } from "ddb-transfer";

export default createTransferPreset({
  name: "index-opensearch",
  description: "Index every item of the table as a document in OpenSearch.",
  needs: ["target.searchIndex"],
  configure({ runner, pipelineBuilderFactory }) {
    runner.register(
      pipelineBuilderFactory
        .create({ name: "OpenSearch Documents", scanner: DdbScanner, processors: [SearchIndexProcessor] })
        .build(),
    );
  },
});
