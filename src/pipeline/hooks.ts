import type { MigrationConfiguration } from "../config/schema.ts";
import { Abstraction } from "../di/index.ts";
import type { MigrationPreset } from "./preset.ts";

/** In the orchestrator, before any worker starts. Workers inherit the environment that it leaves. */
export const BeforeTransferHook = new Abstraction<BeforeTransferHook.Interface>("BeforeTransferHook");
export namespace BeforeTransferHook {
  export interface Interface {
    execute(): Promise<void> | void;
  }
}

/** In the orchestrator, after the workers, failures included. */
export const AfterTransferHook = new Abstraction<AfterTransferHook.Interface>("AfterTransferHook");
export namespace AfterTransferHook {
  export type Interface = BeforeTransferHook.Interface;
}

/** In each worker. */
export const BeforeLoadPresetHook = new Abstraction<BeforeLoadPresetHook.Interface>("BeforeLoadPresetHook");
export namespace BeforeLoadPresetHook {
  export interface Interface {
    execute(config: MigrationConfiguration): Promise<void> | void;
  }
}

/** In each worker. */
export const AfterLoadPresetHook = new Abstraction<AfterLoadPresetHook.Interface>("AfterLoadPresetHook");
export namespace AfterLoadPresetHook {
  export interface Interface {
    execute(config: MigrationConfiguration, preset: MigrationPreset): Promise<void> | void;
  }
}

/** For `beforeExecuteCommands` and `afterExecuteCommands`: runs once for its merge group, in the orchestrator. */
export namespace Hook {
  export interface Interface {
    run(params: { runId: string; mergeGroupId: string }): Promise<void> | void;
  }
}
