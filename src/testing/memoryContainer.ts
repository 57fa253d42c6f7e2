import { format } from "node:util";
import { bootstrap } from "../bootstrap.ts";
import type { Side } from "../config/MigrationConfig.ts";
import type { MigrationConfiguration } from "../config/schema.ts";
import { Delivery } from "../delivery/Delivery.ts";
import type { Container } from "../di/index.ts";
import type { Logger } from "../pipeline/Logger.ts";
import type { RunStore } from "../state/RunStore.ts";
import { Tables } from "../stores/dynamodb/Tables.ts";
import { missingObject } from "../stores/s3/objectErrors.ts";
import { SourceS3Client } from "../stores/s3/S3Client.ts";
import { UserError } from "../support/errors.ts";
import type { MemoryTables } from "./MemoryTables.ts";
import { RecordingDelivery } from "./RecordingDelivery.ts";

export interface MemoryWorld {
  readonly config: MigrationConfiguration;
  readonly tables: Readonly<Record<Side, MemoryTables>>;
  readonly files: Readonly<Record<string, string | Uint8Array>>;
  readonly warnings: string[];
}

/** A dry run's real container, whose tables and source files are in memory. No client in it can get credentials. */
export function memoryContainer({ config, tables, files, warnings }: MemoryWorld): {
  container: Container;
  delivery: RecordingDelivery;
} {
  const run = { runId: "test", command: "transfer", dryRun: true, repair: false, folder: "" } as const;
  const store = memoryStore();
  const credentialSource = (side: Side): never => {
    throw new UserError(`A test in memory makes no request to the ${side}. Replace that client in the option setup.`);
  };
  const container = bootstrap({ config, run, store, credentialSource, logger: loggerInto(warnings), reserve: () => 0 });
  const delivery = new RecordingDelivery(run, store);
  container.registerInstance(Delivery, delivery);

  const opener = container.resolve(Tables);
  const openWire = opener.wire.bind(opener);
  opener.wire = (side, ...rest) =>
    Object.assign(openWire(side, ...rest), {
      call: async <T>(operation: string, body: Buffer, _options: unknown, read: (reply: Buffer) => T): Promise<T> =>
        read(Buffer.from(JSON.stringify(tables[side].answer(operation, JSON.parse(body.toString()))))),
    });

  const bytesOf = (key: string, { start = 0, end = Infinity } = {}): Buffer | null =>
    Object.hasOwn(files, key) ? Buffer.from(files[key]).subarray(start, end + 1) : null;
  Object.assign(container.resolve(SourceS3Client), {
    findObject: async (_bucket: string, key: string, range?: object) => bytesOf(key, range),
    getObject: async (bucket: string, key: string, range?: object) =>
      bytesOf(key, range) ?? Promise.reject(missingObject(bucket, key)),
    head: async (_bucket: string, key: string) => {
      const bytes = bytesOf(key);
      return bytes && { size: bytes.length, headers: {}, metadata: {}, tagCount: 0, archived: false };
    },
  });
  return { container, delivery };
}

function memoryStore(): RunStore {
  const blobs = new Map<string, Buffer>();
  return {
    location: "memory",
    read: async name => blobs.get(name),
    write: async (name, data) => void blobs.set(name, Buffer.from(data)),
    create: async (name, data) => !blobs.has(name) && Boolean(blobs.set(name, Buffer.from(data))),
    list: async folder =>
      [...blobs.keys()].filter(name => name.startsWith(`${folder}/`)).map(name => name.slice(folder.length + 1)),
    remove: async name => void blobs.delete(name),
  };
}

function loggerInto(warnings: string[]): Logger.Interface {
  const keep = (message: string, ...args: unknown[]): void => void warnings.push(format(message, ...args));
  const drop = (): void => {};
  const logger = { debug: drop, info: drop, done: drop, warn: keep, error: keep, fatal: keep, child: () => logger };
  return logger;
}
