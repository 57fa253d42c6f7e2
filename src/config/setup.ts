import { existsSync } from "node:fs";
import { dirname, join } from "node:path";
import type { Container } from "../di/index.ts";
import { UserError, messageOf } from "../support/errors.ts";
import { waitingFor } from "../support/waits.ts";
import type { LoadedConfig } from "./loadConfig.ts";
import type { ModuleLoader } from "./ModuleLoader.ts";

export interface InitDataTransferContext {
  readonly container: Container;
}

type Setup = (context: InitDataTransferContext) => void | Promise<void>;

/** Types the default export of `setup.ts`. */
export function initDataTransfer(setup: Setup): Setup {
  return setup;
}

/** Runs the `setup.ts` beside the config, if there is one, and then `config.register`. */
export async function runUserSetup(loaded: LoadedConfig, container: Container, loader: ModuleLoader): Promise<void> {
  const path = join(dirname(loaded.path), "setup.ts");
  if (!loaded.inline && existsSync(path)) {
    const { default: setup } = await loader.import(path);
    if (typeof setup !== "function") {
      throw new UserError(`${path} must export a function: export default initDataTransfer(({ container }) => {});`);
    }
    await blaming(path, () => setup({ container }));
  }
  await blaming(`${loaded.path}: register`, () => loaded.config.register?.(container));
}

/** Runs users' code, and names its place in any error. */
export async function blaming(place: string, work: () => unknown): Promise<void> {
  try {
    await waitingFor(place, work);
  } catch (cause) {
    throw new UserError(`${place}: ${messageOf(cause)}`, { cause });
  }
}
