import { DdbProcessor, DdbScanner, createTransferPreset, liveFieldRepair, refuseV5Table } from "ddb-transfer";

export default createTransferPreset({
  name: "fix-live",
  description: "Repair the live field of Webiny v6 CMS entries in place. The fix-live command runs it.",
  onlyInPlace: true,

  preflight: ({ container }) => refuseV5Table(container),

  configure({ runner, pipelineBuilderFactory, container }) {
    const { filter, transformer, lookAhead } = liveFieldRepair(container);
    runner.lookAhead(lookAhead).register(
      pipelineBuilderFactory
        .create({ name: "CMS entries", scanner: DdbScanner, processors: [DdbProcessor] })
        .filter(filter)
        .use(transformer)
        .build(),
    );
  },
});
