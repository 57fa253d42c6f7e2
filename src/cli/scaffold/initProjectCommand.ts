import type { CommandModule } from "yargs";

export const initProjectCommand: CommandModule<object, { name: string }> = {
  command: "init-project <name>",
  describe: "Create projects/<name>, with a config and starter presets",
  builder: yargs => yargs.positional("name", { type: "string", demandOption: true }),
  async handler({ name }) {
    await (await import("./projects.ts")).initProject(name);
  },
};
