import * as inquirer from "@inquirer/prompts";
import { messageOf } from "../../support/errors.ts";
import { printable } from "../../support/text.ts";
import { humanStream, print, style } from "../terminal.ts";

/** The user left a question with Ctrl-C or Ctrl-D. */
export class Cancelled extends Error {}

export interface Choice<T> {
  readonly value: T;
  readonly name: string;
  /** Shown in place of `name` once chosen. */
  readonly short?: string;
  /** Shown under the list while the cursor is on the choice. */
  readonly description?: string;
  /** Why it cannot be chosen. */
  readonly disabled?: string;
}

export interface TextQuestion {
  readonly message: string;
  /** What Enter alone answers. For an optional question it is typed in already, so that it can be erased. */
  readonly initial?: string;
  readonly optional?: boolean;
  /** Why a trimmed, non-empty answer will not do. */
  readonly fault?: (answer: string) => string | false | undefined;
}

async function ask<T>(prompt: (context: { output: NodeJS.WritableStream }) => Promise<T>): Promise<T> {
  try {
    return await prompt({ output: humanStream() });
  } catch (error) {
    throw (error as Error)?.name === "ExitPromptError" ? new Cancelled() : error;
  }
}

export function choose<const T>(message: string, choices: readonly Choice<T>[], initial?: T): Promise<T> {
  const pageSize = Math.max(3, (humanStream().rows || 24) - 6);
  return ask(context => inquirer.select<T>({ message, choices, default: initial, pageSize, loop: false }, context));
}

export function confirm(message: string, { initial }: { initial: boolean }): Promise<boolean> {
  return ask(context => inquirer.confirm({ message, default: initial }, context));
}

export async function askText({ message, initial, optional, fault }: TextQuestion): Promise<string> {
  const validate = (typed: string): string | true => {
    const answer = typed.trim();
    if (answer === "") return optional ? true : "This one is needed.";
    return fault?.(answer) || true;
  };
  const prefill = optional ? "editable" : "tab";
  return (await ask(context => inquirer.input({ message, default: initial, prefill, validate }, context))).trim();
}

/** For a question's `fault`: what `parse` throws, if anything. */
export function faultIn(parse: () => unknown): string | undefined {
  try {
    return void parse();
  } catch (error) {
    return printable(messageOf(error));
  }
}

export function warn(message: string): void {
  print(`${style("yellow", "warning:")} ${printable(message)}`);
}
