import { initDataTransfer } from "ddb-transfer";

// Runs before the preset, in every process. Register your services, hooks and pipeline customizers here:
//   export default initDataTransfer(({ container }) => { container.register(MyHook); });
export default initDataTransfer(() => {});
