import { createHash } from "node:crypto";
import pLimit, { type LimitFunction } from "p-limit";
import { Abstraction } from "../../di/index.ts";
import type { Account } from "../../pipeline/Account.ts";
import type { CommandEntry } from "../../pipeline/Commands.ts";
import { reportChecked, reportRepaired } from "../../delivery/findings.ts";
import { KeyLedger } from "../../delivery/KeyLedger.ts";
import type { Inventory } from "../../pipeline/Processor.ts";
import { TransferContext } from "../../pipeline/TransferContext.ts";
import { forEachConcurrently } from "../../support/concurrency.ts";
import { hasCode, stopsRun } from "../../support/errors.ts";
import { KeyClaims } from "../../delivery/KeyClaims.ts";
import { objectDifferences } from "./compareObjects.ts";
import type { ObjectInfo } from "./objectInfo.ts";
import { S3Clients, targetOf } from "./S3Client.ts";
import type { CopyOperation } from "./S3Copier.ts";

type Entry = CommandEntry<CopyOperation>;

interface Source {
  readonly entry: Entry;
  readonly info: ObjectInfo;
}

/** Several records often name one file, as a Webiny entry's revisions do, and they are scanned close together. */
const REMEMBERED_FILES = 10_000;
const DELETED = "Files deleted from the target";
const KEPT = "Files not deleted";

const placeOf = (bucket: string): string => `bucket ${bucket}`;
const sourceOf = ({ sourceBucket, sourceKey }: CopyOperation): string => `${sourceBucket}/${sourceKey}`;
const shortHash = (text: string): string => createHash("sha1").update(text).digest("base64url").slice(0, 12);

/** Where all queued copies go. A transfer makes them, a dry run measures them, and `verify` compares them. */
export class TargetFilesImpl {
  readonly #slot: LimitFunction;
  /** By target, the source that was last handled. */
  readonly #handled = new Map<string, string>();
  readonly #claims = new KeyClaims();

  constructor(
    private readonly clients: S3Clients.Interface,
    private readonly run: TransferContext.Interface,
    private readonly ledger: KeyLedger.Interface,
  ) {
    this.#slot = pLimit(clients.concurrency);
  }

  /** Of several copies to one key the last wins. A copy that cannot be made fails its records. */
  async write(entries: readonly Entry[]): Promise<void> {
    const byTarget = new Map<string, Entry[]>();
    for (const entry of entries) {
      const id = targetOf(entry.command);
      if (!byTarget.get(id)?.push(entry)) byTarget.set(id, [entry]);
    }
    // Twice as many lanes as slots, so that the next sources are inspected while the copies run.
    await forEachConcurrently(byTarget.values(), 2 * this.clients.concurrency, group =>
      this.clients.inTurn(group[0].command, () => this.#settle(group)),
    );
  }

  inventory(bucket: string): Inventory {
    const { concurrency } = this.clients;
    const target = this.clients.open("target");
    return {
      place: placeOf(bucket),
      async *keys({ segment }) {
        // A listing cannot be split without knowing the keys.
        if (segment !== 0) return;
        for await (const { objects } of target.list(bucket)) yield objects.map(({ key }) => JSON.stringify(key));
      },
      remove: keys => forEachConcurrently(keys, concurrency, key => target.delete(bucket, JSON.parse(key))),
    };
  }

  /** Handles all the commands for one target key. */
  async #settle(group: readonly Entry[]): Promise<void> {
    const standing = withoutRetracted(group);
    const heir = this.#heirAfter(group);
    if (standing.length === 0) return failingOnly(group, () => this.#slot(() => this.#retract(group.at(-1)!, heir)));
    const sources = await this.#inspect(standing);
    const winner = sources.at(-1);
    if (!winner) return;
    const entries = sources.map(({ entry }) => entry);
    await failingOnly(entries, () => this.#slot(() => this.#handleOnce(winner)));
  }

  /** Notes the changes' claims. Answers another record's copy, if the last of them gave up a key that it claims. */
  #heirAfter(group: readonly Entry[]): CopyOperation | undefined {
    let heir: string | undefined;
    for (const { command, account, retract } of group) {
      const owner = account?.source.changeOf;
      if (owner === undefined) continue;
      if (retract) heir = this.#claims.release(targetOf(command), owner);
      else this.#claims.claim(targetOf(command), owner, JSON.stringify(command));
    }
    return heir ? JSON.parse(heir) : undefined;
  }

  async #retract({ command, account }: Entry, heir: CopyOperation | undefined): Promise<void> {
    // By name alone: two endpoints can lead to one bucket.
    if (sourceOf(command) === targetOf(command)) return account?.note(KEPT, "the target may be the source object");
    if (heir) return this.#restore(heir);
    await this.clients.open("target").delete(command.targetBucket, command.targetKey);
    account?.note(DELETED, "if other records name them too, verify --repair brings them back");
  }

  async #restore(heir: CopyOperation): Promise<void> {
    const copier = this.clients.copierFrom(heir.sourceBucket);
    try {
      await copier.copy(heir, await copier.inspect(heir));
    } catch (error) {
      // Records that share a file are often removed together with it, and the heir's own change is still to come.
      if (!hasCode(error, "NoSuchKey")) throw error;
    }
  }

  /** Fails the records whose source cannot be read, and notes the others for the collision check. */
  async #inspect(entries: readonly Entry[]): Promise<Source[]> {
    const inspected = new Map<string, Promise<ObjectInfo>>();
    const sources: Source[] = [];
    for (const entry of entries) {
      const { command, account } = entry;
      const id = sourceOf(command);
      if (!inspected.has(id)) inspected.set(id, this.clients.copierFrom(command.sourceBucket).inspect(command));
      await failingOnly([entry], async () => void sources.push({ entry, info: await inspected.get(id)! }));
      const info = sources.at(-1)?.entry === entry ? sources.at(-1)!.info : undefined;
      // Under `verify`, the copy of a file that the source has lost is no extra.
      if (!info && this.run.command !== "verify") continue;
      const content = [id, info?.etag].flatMap(text => (text ? shortHash(text) : [])).join(" ");
      const key = JSON.stringify(command.targetKey);
      this.ledger.recordWrite(account, { place: placeOf(command.targetBucket), key, content });
    }
    return sources;
  }

  async #handleOnce({ entry: { command, account }, info }: Source): Promise<void> {
    const [target, version] = [targetOf(command), `${sourceOf(command)} ${info.etag}`];
    if (this.#handled.get(target) === version) return;
    this.#handled.delete(target);
    if (this.run.command === "verify") await this.#verify(command, info, account);
    else await this.clients.copierFrom(command.sourceBucket).copy(command, info);
    account?.measure("files");
    account?.measure("fileBytes", info.size);
    // A followed file can change its headers, or be deleted from the target, under the same ETag.
    if (this.run.command === "follow") return;
    this.#handled.set(target, version);
    if (this.#handled.size > REMEMBERED_FILES) this.#handled.delete(this.#handled.keys().next().value!);
  }

  async #verify(operation: CopyOperation, info: ObjectInfo, account: Account | undefined): Promise<void> {
    const { sourceBucket, sourceKey, targetBucket, targetKey } = operation;
    const copier = this.clients.copierFrom(sourceBucket);
    const stored = await copier.into.head(targetBucket, targetKey);
    const paths =
      stored &&
      (await objectDifferences(
        { objects: copier.from, bucket: sourceBucket, key: sourceKey, info },
        { objects: copier.into, bucket: targetBucket, key: targetKey, info: stored },
      ));
    if (paths?.length === 0) return reportChecked(account);
    const where = { place: placeOf(targetBucket), key: JSON.stringify(targetKey) };
    reportChecked(account, paths ? { kind: "different", ...where, paths } : { kind: "missing", ...where });
    if (!this.run.repair) return;
    await copier.copy(operation, info);
    reportRepaired(account);
  }
}

/** A retraction cancels only its own record's copies: another record in the flush may still need the file. */
function withoutRetracted(group: readonly Entry[]): readonly Entry[] {
  if (!group.some(entry => entry.retract)) return group;
  const recordOf = (entry: Entry): string | undefined => entry.account?.source.label().key;
  let standing: Entry[] = [];
  for (const entry of group) {
    if (entry.retract) standing = standing.filter(earlier => recordOf(earlier) !== recordOf(entry));
    else standing.push(entry);
  }
  return standing;
}

/** A fault of one object fails these entries' records. Any other stops the run. */
async function failingOnly(entries: readonly Entry[], work: () => Promise<void>): Promise<void> {
  try {
    await work();
  } catch (error) {
    if (stopsRun(error) || entries.some(entry => !entry.account)) throw error;
    for (const { account } of entries) account!.fail(error);
  }
}

export const TargetFiles = new Abstraction<TargetFilesImpl>("TargetFiles");
export namespace TargetFiles {
  export type Interface = TargetFilesImpl;
}
TargetFiles.createImplementation({
  implementation: TargetFilesImpl,
  dependencies: [S3Clients, TransferContext, KeyLedger],
});
