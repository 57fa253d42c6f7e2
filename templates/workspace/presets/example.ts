import { createFilter, createTransferPreset, DdbProcessor, DdbScanner } from "ddb-transfer";
import { stampMigratedAt } from "../transformers/stampMigratedAt.ts";

export default createTransferPreset({
  name: "example",
  description: "Yours to edit: drop items of TYPE session, and stamp the rest with migratedAt.",
  // The stamp differs from run to run, so verify must not compare it.
  verify: { ignore: ["migratedAt"] },
  configure({ runner, pipelineBuilderFactory: factory }) {
    const sessions = factory
      .create({ name: "sessions", scanner: DdbScanner, processors: [DdbProcessor] })
      .filter(createFilter(record => record.TYPE === "session"))
      .blackhole();
    const rest = factory.create({ name: "rest", scanner: DdbScanner, processors: [DdbProcessor] }).use(stampMigratedAt);

    // A record goes to the first pipeline that accepts it, so the one with no filter comes last.
    runner.register(sessions.build(), rest.build());
  },
});
