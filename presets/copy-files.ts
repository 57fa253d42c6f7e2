import {
  copyFileToTarget,
  createFilter,
  createTransferPreset,
  DdbProcessor,
  DdbScanner,
  isFmFile,
  S3Processor,
} from "ddb-transfer";

export default createTransferPreset({
  name: "copy-files",
  description: "Copies Webiny's file records, and the S3 objects that they name.",
  needs: ["source.s3", "target.s3"],
  // The rest of the table and the bucket is not this preset's to delete.
  verify: { targetHasOwnRecords: true },
  configure({ runner, pipelineBuilderFactory }) {
    runner.register(
      pipelineBuilderFactory
        .create({ name: "S3 Files", scanner: DdbScanner, processors: [DdbProcessor, S3Processor] })
        .filter(createFilter(isFmFile))
        .use(copyFileToTarget)
        .build(),
    );
  },
});
