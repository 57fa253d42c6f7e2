import { Abstraction, type Constructor, type Container } from "../di/index.ts";
import type { AccessCheck } from "../pipeline/AccessCheck.ts";
import type { Command, Commands } from "../pipeline/Commands.ts";
import { PlainRecord } from "../pipeline/PlainRecord.ts";
import { Processor } from "../pipeline/Processor.ts";
import { Delivery } from "./Delivery.ts";
import { writesOf } from "./Entry.ts";
import type { Target } from "./Target.ts";

/** The process's own container, for what users build from it. */
export const OwnContainer = new Abstraction<Container>("Container");

/**
 * A processor that writes each record to your own target. The plan, collisions, `verify`, repair and `follow` then
 * work as they do for a table. Register it with `container.register`.
 */
export function createTargetProcessor<Value, Stored = Value>(
  name: string,
  open: (container: Container) => Target<Value, Stored>,
): Constructor<Processor.Interface> {
  const key = `PUT ${name}`;
  type Put = Command & { readonly record: Value };

  class TargetProcessor implements Processor.Interface {
    readonly verifiable = true;
    readonly #delivery: Delivery.Interface;
    readonly #target: Target<Value, Stored>;

    constructor(container: Container) {
      this.#delivery = container.resolve(Delivery);
      this.#target = open(container);
    }

    onEnd(ctx: Processor.Context): void {
      ctx.addCommand<Put>({ key, record: new PlainRecord(ctx.record).open() as Value });
    }

    execute(commands: Commands): Promise<void> {
      const writes = writesOf(commands.entries<Put>(key), ({ record }) => record);
      return this.#delivery.write(this.#target, writes);
    }

    async checkAccess(): Promise<AccessCheck.Entry[]> {
      this.#delivery.admit(this.#target);
      return [];
    }
  }
  Object.defineProperty(TargetProcessor, "name", { value: name });
  return Processor.createImplementation({ implementation: TargetProcessor, dependencies: [OwnContainer] });
}
