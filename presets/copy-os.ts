import * as api from "ddb-transfer";

export default api.createTransferPreset({
  name: "copy-os",
  description: "Copy Webiny's OpenSearch companion table as it is, and prepare its indexes.",
  needs: ["source.opensearch", "target.opensearch"],
  leftBehind: api.kindOfCompanionRow,
  follow: { refused: "it reads the companion table, and follow reads the stream of source.dynamodb" },

  preflight({ container }) {
    const { source, target } = container.resolve(api.MigrationConfig);
    if (!target.opensearch?.indexPrefix || source.opensearch?.indexPrefix !== undefined) return;
    container
      .resolve(api.Logger)
      .warn(
        "copy-os keeps the source's index names, despite target.opensearch.indexPrefix. On a shared cluster, the " +
          'target would write into the source\'s indexes. To rename them, set source.opensearch.indexPrefix ("" for none).',
      );
  },

  configure({ runner, pipelineBuilderFactory, container }) {
    const renames = container.resolve(api.MigrationConfig).source.opensearch?.indexPrefix !== undefined;
    runner.register(
      pipelineBuilderFactory
        .create({ name: "OpenSearch DynamoDB Table Data", scanner: api.OsScanner, processors: [api.OsProcessor] })
        .use(renames ? [api.replaceIndexPrefix] : [])
        .build(),
    );
  },
});
