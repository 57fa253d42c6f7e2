import type { AwsCredentials } from "../../config/credentialProviders.ts";
import { MigrationConfig, type Side } from "../../config/MigrationConfig.ts";
import { Abstraction } from "../../di/index.ts";
import { Logger } from "../../pipeline/Logger.ts";
import { StoreError, messageOf } from "../../support/errors.ts";
import { keepSecret } from "../../support/secrets.ts";
import { waitingFor } from "../../support/waits.ts";
import { CredentialSource, expiryOf, providersOf, RENEWAL_MARGIN_MS } from "./CredentialSource.ts";

/** The least time between two fetches, whether the last one failed or gave credentials that are inside the margin. */
const MIN_FETCH_GAP_MS = 10_000;
/** The waits after a provider's faults. One that has never worked is more likely to be set up wrongly than down. */
const FIRST_FETCH_WAITS_MS = [250, 1000, 2000];
const RENEWAL_WAITS_MS = [250, 1000, 2000, 4000, 8000, 15_000, 30_000, 30_000, 30_000];

interface Held {
  /** Absent before the first fetch, and once a request has found them expired. */
  current?: AwsCredentials;
  refused?: AwsCredentials;
  /** Why the last fetch failed. */
  fault?: unknown;
  fetchAt: number;
  fetching?: Promise<AwsCredentials>;
  generation: number;
}

/** Each side's credentials, fetched once and renewed before they expire. */
export class CredentialsImpl {
  readonly #held: Record<Side, Held> = { source: { fetchAt: 0, generation: 0 }, target: { fetchAt: 0, generation: 0 } };

  constructor(
    private readonly config: MigrationConfig.Interface,
    private readonly source: CredentialSource = providersOf(config),
    private readonly logger?: Logger.Interface,
  ) {}

  /** Cheap enough to call for every request. Rejects with a `StoreError` that stops the run. */
  async get(side: Side): Promise<AwsCredentials> {
    const { credentials: configured } = this.config[side];
    if (typeof configured === "object") return configured;
    const held = this.#held[side];
    if (!held.fetching && Date.now() >= held.fetchAt) {
      held.fetching = this.#fetch(side, held).finally(() => (held.fetching = undefined));
      held.fetching.catch(() => {});
    }
    // Renewal begins early and holds nothing up: it may be waiting for STS to recover, or for a person.
    if (isValid(held.current)) return held.current;
    if (held.fetching) return waitingFor(`the ${side} credentials`, () => held.fetching!);
    if (held.fault) throw held.fault;
    // They came expired by this machine's clock, which may be the one that is wrong.
    return held.current!;
  }

  /** For a worker, which passes any that it was given before and that a request has found expired. */
  lend(side: Side, refused: AwsCredentials | undefined): Promise<AwsCredentials> {
    const { current, generation } = this.#held[side];
    if (refused && current && haveSameKeys(refused, current)) this.invalidate(side, generation);
    return this.get(side);
  }

  /** Take it before a request, for `invalidate`. */
  generation(side: Side): number {
    return this.#held[side].generation;
  }

  /** Forgets credentials that a request found expired, unless they have been renewed since it began. */
  invalidate(side: Side, generation: number): void {
    const held = this.#held[side];
    if (!held.current || generation !== held.generation) return;
    Object.assign(held, { current: undefined, refused: held.current, fetchAt: 0, generation: generation + 1 });
  }

  async #fetch(side: Side, held: Held): Promise<AwsCredentials> {
    const waits = (held.current ?? held.refused) ? RENEWAL_WAITS_MS : FIRST_FETCH_WAITS_MS;
    for (let faults = 0; ; faults++) {
      try {
        const { refused } = held;
        const fresh = await this.source(side, refused);
        // A refusal came meanwhile, which the source has not heard of.
        if (held.refused !== refused && haveSameKeys(fresh, held.refused!)) continue;
        return this.#accept(held, fresh);
      } catch (error) {
        const mayPass = error instanceof StoreError && error.kind === "transient";
        if (!mayPass) throw this.#giveUp(held, error);
        if (isValid(held.current) || faults >= waits.length) {
          throw this.#giveUp(held, new StoreError("expired", error.code, error.message, { cause: error.cause }));
        }
        await new Promise(resolve => setTimeout(resolve, waits[faults]));
      }
    }
  }

  #accept(held: Held, fresh: AwsCredentials): AwsCredentials {
    keepSecret(fresh.accessKeyId, fresh.secretAccessKey, fresh.sessionToken);
    if (held.current && !haveSameKeys(held.current, fresh)) held.generation++;
    const fetchAt = Math.max(expiryOf(fresh) - RENEWAL_MARGIN_MS, Date.now() + MIN_FETCH_GAP_MS);
    Object.assign(held, { current: fresh, refused: undefined, fault: undefined, fetchAt });
    return fresh;
  }

  #giveUp(held: Held, fault: unknown): unknown {
    if (isValid(held.current) && !held.fault) {
      const minutes = Math.ceil((expiryOf(held.current) - Date.now()) / 60_000);
      this.logger?.warn(
        "%s The run keeps trying, and goes on with the old ones for %d min.",
        messageOf(fault),
        minutes,
      );
    }
    // The old ones may run out before the next fetch is due, and then a short fault must still be outlasted.
    const oldLastUntil = isValid(held.current) ? expiryOf(held.current) : Infinity;
    Object.assign(held, { fault, fetchAt: Math.min(Date.now() + MIN_FETCH_GAP_MS, oldLastUntil) });
    return fault;
  }
}

function isValid(credentials: AwsCredentials | undefined): credentials is AwsCredentials {
  return credentials !== undefined && Date.now() < expiryOf(credentials);
}

function haveSameKeys(a: AwsCredentials, b: AwsCredentials): boolean {
  return a.accessKeyId === b.accessKeyId && a.sessionToken === b.sessionToken;
}

export const Credentials = new Abstraction<CredentialsImpl>("Credentials");
export namespace Credentials {
  export type Interface = CredentialsImpl;
}
Credentials.createImplementation({
  implementation: CredentialsImpl,
  dependencies: [MigrationConfig, CredentialSource, Logger],
});
