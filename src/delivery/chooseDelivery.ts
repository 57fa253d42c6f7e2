import type { ActivePreset } from "../pipeline/preset.ts";
import type { TransferContext } from "../pipeline/TransferContext.ts";
import type { RunStore } from "../state/RunStore.ts";
import type { Delivery } from "./Delivery.ts";
import { PlanDelivery } from "./PlanDelivery.ts";
import { VerifyDelivery } from "./VerifyDelivery.ts";
import { WriteDelivery } from "./WriteDelivery.ts";

export function chooseDelivery(
  run: TransferContext.Interface,
  store: RunStore,
  preset: ActivePreset,
): Delivery.Interface {
  if (run.command === "verify") return new VerifyDelivery(run, store, preset);
  return run.dryRun ? new PlanDelivery(run, store) : new WriteDelivery(run, store);
}
