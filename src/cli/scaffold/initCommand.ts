import type { CommandModule } from "yargs";

export const initCommand: CommandModule<object, { folder: string; install: boolean }> = {
  command: "init <folder>",
  describe: "Create a workspace for your own presets, with examples and types",
  builder: yargs =>
    yargs
      .positional("folder", { type: "string", demandOption: true, describe: "Must not exist yet" })
      .option("install", { type: "boolean", default: true, describe: "Install dependencies; --no-install skips it" }),
  async handler({ folder, install }) {
    await (await import("./workspace.ts")).initWorkspace(folder, install);
  },
};

export const updateSkillsCommand: CommandModule = {
  command: "update-skills",
  describe: "Refresh the guides for coding agents in .claude/skills",
  async handler() {
    (await import("./workspace.ts")).updateSkills();
  },
};
