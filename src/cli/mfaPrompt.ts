import type { MfaQuestion } from "../stores/aws/mfa.ts";
import { oneLine } from "../support/text.ts";
import { humanStream, isInteractive, liveOutput } from "./terminal.ts";

/** By device. STS takes each code once. */
const lastCodes = new Map<string, string>();
let wasDeclined = false;

/** Asks on the terminal, if there is one. Ctrl-C there interrupts the command, as it does at any other time. */
export async function promptForMfaCode({ serial, profile, isRepeat }: MfaQuestion): Promise<string | undefined> {
  if (wasDeclined || !isInteractive()) return undefined;
  const { input } = await import("@inquirer/prompts");
  const message = oneLine(`${isRepeat ? "That code was refused. " : ""}MFA code for profile ${profile} (${serial}):`);
  const validate = (typed: string): string | true => {
    if (!/^\d{6}$/.test(digitsOf(typed))) return "A code has 6 digits.";
    return digitsOf(typed) === lastCodes.get(serial) ? "That code has been used. Wait for the next one." : true;
  };
  const terminated = new AbortController();
  const abort = (): void => terminated.abort();
  process.once("SIGTERM", abort);
  liveOutput.clear();
  liveOutput.isPaused = true;
  try {
    const code = digitsOf(await input({ message, validate }, { output: humanStream(), signal: terminated.signal }));
    lastCodes.set(serial, code);
    return code;
  } catch {
    wasDeclined = true;
    if (!terminated.signal.aborted) process.emit("SIGINT", "SIGINT");
    return undefined;
  } finally {
    liveOutput.isPaused = false;
    process.off("SIGTERM", abort);
  }
}

/** Authenticators show a code as two groups. */
function digitsOf(typed: string): string {
  return typed.replace(/\s/g, "");
}
