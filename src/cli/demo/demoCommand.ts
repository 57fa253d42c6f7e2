import type { CommandModule } from "yargs";

export const demoCommand: CommandModule = {
  command: "demo",
  describe: "Watch a transfer between embedded servers, with no AWS account",
  async handler() {
    const [{ runDemo }, { webinyScenario }] = await Promise.all([
      import("./runDemo.ts"),
      import("./webinyScenario.ts"),
    ]);
    await runDemo(webinyScenario);
  },
};
