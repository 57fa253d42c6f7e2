import { styleText } from "node:util";

const writeOut = process.stdout.write.bind(process.stdout);
let isJsonMode = false;

/** A question can come in the middle of a run. What redraws itself must then make way. */
export const liveOutput = { isPaused: false, clear: (): void => {} };

// A reader that has gone, as with `| head`, must not end a transfer.
for (const stream of [process.stdout, process.stderr]) stream.on("error", () => {});

/** From now on standard output holds only `printJson`'s object. All else goes to standard error, users' prints too. */
export function reserveStdoutForJson(): void {
  isJsonMode = true;
  process.stdout.write = process.stderr.write.bind(process.stderr) as typeof process.stdout.write;
}

/** The stream that people read. */
export function humanStream(): NodeJS.WriteStream {
  return isJsonMode ? process.stderr : process.stdout;
}

export function print(text = ""): void {
  humanStream().write(`${text}\n`);
}

export function printJson(value: object): void {
  const text = JSON.stringify(value, null, 2);
  // JSON leaves these control characters as they are, and a terminal would act on them.
  writeOut(`${text.replace(/[\u007f-\u009f]/g, character => `\\u00${character.charCodeAt(0).toString(16)}`)}\n`);
}

export function flushed(then: () => void): void {
  writeOut("", () => process.stderr.write("", then));
}

export function isInteractive(): boolean {
  return Boolean(process.stdin.isTTY && humanStream().isTTY);
}

export function style(format: Parameters<typeof styleText>[0], text: string): string {
  const hasColour = humanStream().isTTY && !process.env.NO_COLOR && process.env.TERM !== "dumb";
  return hasColour ? styleText(format, text, { validateStream: false }) : text;
}
