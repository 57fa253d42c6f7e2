import type { Delivery } from "./delivery/Delivery.ts";
import { PlanDelivery } from "./delivery/PlanDelivery.ts";
import { VerifyDelivery } from "./delivery/VerifyDelivery.ts";
import { WriteDelivery } from "./delivery/WriteDelivery.ts";
import type { Container } from "./di/index.ts";
import { ActivePreset } from "./pipeline/preset.ts";
import { TransferContext } from "./pipeline/TransferContext.ts";
import { RunStore } from "./state/RunStore.ts";
import { UndoDelivery } from "./update/undo/UndoDelivery.ts";
import { UpdateDelivery } from "./update/UpdateDelivery.ts";

export function chooseDelivery(container: Container): Delivery.Interface {
  const [run, store] = [container.resolve(TransferContext), container.resolve(RunStore)];
  if (run.inPlace) return run.inPlace.undoes ? new UndoDelivery(container) : new UpdateDelivery(container);
  if (run.command === "verify") return new VerifyDelivery(run, store, container.resolve(ActivePreset));
  return run.dryRun ? new PlanDelivery(run, store) : new WriteDelivery(run, store);
}
