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
  name: "ddb",
  description: "Yours to edit: copy the table, and the S3 objects of Webiny's file records.",
  configure({ runner, pipelineBuilderFactory: factory }) {
    const files = factory
      .create({ name: "files", scanner: DdbScanner, processors: [DdbProcessor, S3Processor] })
      .filter(createFilter(isFmFile))
      .use(copyFileToTarget);
    const everything = factory.create({ name: "everything", scanner: DdbScanner, processors: [DdbProcessor] });

    // A record goes to the first pipeline that accepts it, so the one with no filter comes last.
    runner.register(files.build(), everything.build());
  },
});
