import type { CommandModule } from "yargs";
import { OUTPUT_OPTIONS } from "../options.ts";

const HIGHEST_PORT = 65_534;

function portNumber(text: string): number {
  if (/^\d+$/.test(text) && Number(text) <= HIGHEST_PORT) return Number(text);
  throw new Error(`--port takes a number from 0 to ${HIGHEST_PORT}, not "${text}"`);
}

export const sandboxCommand: CommandModule<object, { port: number; json?: boolean }> = {
  command: "sandbox",
  describe: "Start a local DynamoDB and S3 with sample data, to try commands on",
  builder: {
    port: {
      type: "string",
      requiresArg: true,
      default: "8000",
      coerce: Object.assign(portNumber, { takes: "number" }),
      describe: "DynamoDB's port. S3 takes the next. 0 picks free ones",
    },
    json: OUTPUT_OPTIONS.json,
  },
  async handler(flags) {
    await (await import("./runSandbox.ts")).runSandbox(flags);
  },
};
