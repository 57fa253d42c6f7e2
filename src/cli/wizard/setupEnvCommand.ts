import type { CommandModule } from "yargs";
import { positiveInteger } from "../options.ts";

interface Flags {
  project: string;
  "segment-count"?: number;
  "index-prefix"?: string;
  opensearch: boolean;
}

export const setupEnvCommand: CommandModule<object, Flags> = {
  command: "setup-env <project>",
  describe: "Write a project's .env from Webiny's output files, with no questions",
  builder: yargs =>
    yargs
      .positional("project", { type: "string", demandOption: true, describe: "A name in ./projects, or a path" })
      .options({
        "segment-count": {
          type: "string",
          coerce: positiveInteger("--segment-count"),
          describe: "Sets SEGMENTS. Default: as it is, or auto",
        },
        "index-prefix": { type: "string", describe: "Sets TARGET_OS_INDEX_PREFIX. Default: as it is, or none" },
        opensearch: { type: "boolean", default: true, describe: "--no-opensearch leaves OpenSearch out" },
      }),
  async handler({ project, "segment-count": segments, "index-prefix": indexPrefix, opensearch }) {
    (await import("./setupEnv.ts")).setupEnv({ project, segments, indexPrefix, opensearch });
  },
};
