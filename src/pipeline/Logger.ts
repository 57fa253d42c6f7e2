import { Abstraction } from "../di/index.ts";

type Log = (message: string, ...args: unknown[]) => void;

export namespace Logger {
  /** Messages take `%s` substitution. */
  export interface Interface {
    debug: Log;
    info: Log;
    warn: Log;
    error: Log;
    fatal: Log;
    done: Log;
    child(prefix: string): Interface;
  }
}

export const Logger = new Abstraction<Logger.Interface>("Logger");
