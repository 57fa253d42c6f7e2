import { mkdirSync, openSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { format } from "node:util";
import pino from "pino";
import { LOG_LEVELS, type LogLevel, type MigrationConfiguration } from "../../config/schema.ts";
import type { Logger } from "../../pipeline/Logger.ts";
import { redact } from "../../support/secrets.ts";
import { PRIVATE_FILE_MODE, PRIVATE_FOLDER, cannotWrite } from "../../state/RunStore.ts";

export type ConsoleLog = (level: LogLevel, message: string) => void;

const MAX_EARLY_LINES = 1000;

/** One process's log: JSON lines in a file, and for the console only warnings unless a level was chosen. */
export class RunLogger {
  readonly logger: Logger.Interface = this.#prefixed("");
  readonly #config: MigrationConfiguration;
  readonly #console: ConsoleLog;
  readonly #fileLevel: number;
  readonly #consoleLevel: number;
  /** Lines wait here until the run has a folder, so that a refused run leaves nothing behind. */
  #early: [LogLevel, string][] | undefined = [];
  #file?: pino.Logger;

  constructor(config: MigrationConfiguration, chosen: LogLevel | undefined, consoleLog: ConsoleLog) {
    const level = chosen ?? config.debug?.logLevel;
    this.#config = config;
    this.#console = consoleLog;
    this.#fileLevel = config.debug?.logFile === false ? Infinity : LOG_LEVELS.indexOf(level ?? "debug");
    this.#consoleLevel = LOG_LEVELS.indexOf(level ?? "warn");
  }

  openFile(folder: string, name: string): void {
    const { logFile } = this.#config.debug ?? {};
    if (logFile === false || !this.#early) return;
    const path = typeof logFile === "string" ? resolve(logFile) : join(folder, "logs", `${name}.log`);
    try {
      mkdirSync(dirname(path), PRIVATE_FOLDER);
      // Synchronous, so that the last lines before a crash are there.
      const destination = pino.destination({ fd: openSync(path, "a", PRIVATE_FILE_MODE), sync: true });
      destination.on("error", (error: unknown) => {
        if (this.#file) this.#console("warn", cannotWrite(path, error).message);
        this.#file = undefined;
      });
      this.#file = pino({ level: "debug", base: { pid: process.pid, name } }, destination);
    } catch (error) {
      throw cannotWrite(path, error);
    }
    for (const [level, message] of this.#early) this.#file?.[level](message);
    this.#early = undefined;
  }

  /** For what the console shows in another way. */
  toFile(level: LogLevel, message: string): void {
    if (LOG_LEVELS.indexOf(level) < this.#fileLevel) return;
    if (this.#early && this.#early.length < MAX_EARLY_LINES) this.#early.push([level, redact(message)]);
    this.#file?.[level](redact(message));
  }

  #prefixed(prefix: string): Logger.Interface {
    const at =
      (level: LogLevel) =>
      (message: string, ...args: unknown[]): void => {
        const rank = LOG_LEVELS.indexOf(level);
        if (rank < this.#fileLevel && rank < this.#consoleLevel) return;
        const text = prefix + format(message, ...args);
        this.toFile(level, text);
        if (rank >= this.#consoleLevel) this.#console(level, redact(text));
      };
    return {
      debug: at("debug"),
      info: at("info"),
      done: at("info"),
      warn: at("warn"),
      error: at("error"),
      fatal: at("error"),
      child: inner => this.#prefixed(`${prefix}${inner.trimEnd()} `),
    };
  }
}
