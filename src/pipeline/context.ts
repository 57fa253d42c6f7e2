import { Abstraction, type Container } from "../di/index.ts";
import type { BaseRecord } from "../values/BaseRecord.ts";
import type { Account } from "./Account.ts";
import type { Command } from "./Commands.ts";
import { fixCommand } from "./fixCommand.ts";
import type { LateWork } from "./LateWork.ts";
import type { Logger } from "./Logger.ts";
import { RecordCommand } from "./RecordCommand.ts";
import type { SourceRecord } from "./Scanner.ts";

export interface Cache {
  get<T = any>(key: string): T | undefined;
  set<T>(key: string, value: T): void;
  has(key: string): boolean;
  delete(key: string): boolean;
  clear(): void;
  size(): number;
}

/** `ctx.cache`: one for each worker, with no bound. `follow` empties it before each batch of changes. */
export const Cache = new Abstraction<Cache>("Cache");

export function createCache(): Cache {
  const entries = new Map<string, unknown>();
  return {
    get: <T>(key: string) => entries.get(key) as T | undefined,
    set: (key, value) => void entries.set(key, value),
    has: key => entries.has(key),
    delete: key => entries.delete(key),
    clear: () => entries.clear(),
    size: () => entries.size,
  };
}

/** The members that `ContextExtension`s add. Declare one by augmenting this interface. */
export interface ContextExtensions {}

export namespace ContextExtension {
  export interface Interface {
    /** The member's name on every context. */
    readonly name: string;
    /** Called when a transformer first reads the member, at most once for each record. */
    valueFor(ctx: BaseTransformContext.Interface<any>): unknown;
  }
}

export const ContextExtension = new Abstraction<ContextExtension.Interface>("ContextExtension");

export namespace BaseTransformContext {
  export interface Interface<TRecord = BaseRecord> extends ContextExtensions {
    /** A mutable copy of the scanned record. */
    record: TRecord;
    /** The record as it was scanned. */
    readonly original: Readonly<TRecord>;
    replace(record: TRecord | Record<string, any>): void;
    /** The command keeps what it holds now, whatever happens to its objects later. */
    addCommand<T extends Command>(command: T): void;
    /** Drops all of this record's commands. The rest of the chain still runs. */
    blackhole(): void;
    /** Blackholes the record, counts it under `kind` and saves it whole in the run's folder. */
    leaveBehind(kind: string): void;
    readonly isBlackholed: boolean;
    /** True when nothing may be written: in a dry run and under `verify`. */
    readonly dryRun: boolean;
    /** Adds counts to the run's summary. */
    readonly account: Account;
    /** The scanned record while nothing has read or replaced `record`, so a processor can pass it on undecoded. */
    readonly unopened: SourceRecord<TRecord> | undefined;
    readonly cache: Cache;
    readonly logger: Logger.Interface;
    readonly container: Container;
  }
}

export interface SharedContext {
  readonly cache: Cache;
  readonly logger: Logger.Interface;
  readonly container: Container;
  readonly dryRun: boolean;
}

/** One record's way through its pipeline. The runner reads the result from here, and transformers see `ctx`. */
export class RecordState {
  readonly source: SourceRecord;
  readonly account: Account;
  readonly commands: Command[] = [];
  isOpen = false;
  blackholed = false;
  leftBehindAs?: string;
  #record: unknown;
  #late?: LateWork;

  constructor(source: SourceRecord, account: Account) {
    this.source = source;
    this.account = account;
  }

  get record(): unknown {
    if (!this.isOpen) this.record = this.source.open();
    return this.#record;
  }

  set record(record: unknown) {
    this.#record = record;
    this.isOpen = true;
  }

  /** The chain has ended: the writes are fixed, and `late` hears of any attempt to change them. */
  end(late: LateWork): void {
    this.#late = late;
    if (this.blackholed) return;
    for (const command of this.commands) if (command instanceof RecordCommand) command.fix();
  }

  /** `what` is what the transformer did, for the message if it is too late. */
  accepts(what: string): boolean {
    this.#late?.refuse(this, what);
    return !this.#late;
  }
}

/** Methods are bound to their context, because transformers destructure them. */
class TransformContext {
  readonly #state: RecordState;
  #original: unknown;
  readonly account: Account;
  readonly cache: Cache;
  readonly logger: Logger.Interface;
  readonly container: Container;
  readonly dryRun: boolean;

  constructor(state: RecordState, shared: SharedContext) {
    this.#state = state;
    this.account = state.account;
    this.cache = shared.cache;
    this.logger = shared.logger;
    this.container = shared.container;
    this.dryRun = shared.dryRun;
  }

  get record(): unknown {
    return this.#state.record;
  }

  set record(record: unknown) {
    this.replace(record);
  }

  get original(): unknown {
    return (this.#original ??= Object.freeze(this.#state.source.open()));
  }

  get unopened(): SourceRecord | undefined {
    return this.#state.isOpen ? undefined : this.#state.source;
  }

  get isBlackholed(): boolean {
    return this.#state.blackholed;
  }

  readonly replace = (record: unknown): void => {
    if (this.#state.accepts("replaced its record")) this.#state.record = record;
  };
  readonly addCommand = (command: Command): void => {
    if (this.#state.accepts("queued a write")) this.#state.commands.push(fixCommand(command));
  };
  readonly blackhole = (): void => {
    if (this.#state.accepts("blackholed its record")) this.#state.blackholed = true;
  };
  readonly leaveBehind = (kind: string): void => {
    if (!this.#state.accepts("left its record behind")) return;
    this.#state.blackholed = true;
    this.#state.leftBehindAs ??= kind;
  };
}

export interface ContextFactory {
  create(state: RecordState): BaseTransformContext.Interface<unknown>;
  /** Makes the lazy members the context's own, so that a transformer's `{ ...ctx }` has them too. */
  expose(ctx: object): void;
}

/** Lazy members live on the prototype, so a record that meets no transformer pays nothing for them. */
export function contextFactory(
  shared: SharedContext,
  extensions: readonly ContextExtension.Interface[],
): ContextFactory {
  class Context extends TransformContext {}
  const accessors = ["record", "original", "isBlackholed"].map((name): [string, PropertyDescriptor] => [
    name,
    { ...Object.getOwnPropertyDescriptor(TransformContext.prototype, name), enumerable: true },
  ]);
  for (const extension of extensions) {
    const own = (ctx: object, value: unknown): unknown => {
      Object.defineProperty(ctx, extension.name, { value, writable: true, enumerable: true, configurable: true });
      return value;
    };
    const accessor = {
      configurable: true,
      enumerable: true,
      get(this: BaseTransformContext.Interface): unknown {
        return own(this, extension.valueFor(this));
      },
      set(this: object, value: unknown): void {
        own(this, value);
      },
    };
    Object.defineProperty(Context.prototype, extension.name, accessor);
    accessors.push([extension.name, accessor]);
  }
  return {
    create: state => new Context(state, shared) as unknown as BaseTransformContext.Interface<unknown>,
    expose(ctx) {
      for (const [name, accessor] of accessors)
        if (!Object.hasOwn(ctx, name)) Object.defineProperty(ctx, name, accessor);
    },
  };
}
