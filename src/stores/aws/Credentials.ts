import {
  fromAwsCredentialChain,
  type AwsCredentials,
  type CredentialsProvider,
} from "../../config/credentialProviders.ts";
import { MigrationConfig, type Side } from "../../config/MigrationConfig.ts";
import { Abstraction } from "../../di/index.ts";
import { messageOf } from "../../support/errors.ts";
import { keepSecret } from "../../support/secrets.ts";

const REFRESH_MARGIN_MS = 5 * 60_000;
/** A provider may keep handing out credentials that are inside the margin. */
const MIN_REFRESH_GAP_MS = 10_000;
/** The SDK's providers have no timeouts. This leaves time for one that asks a person. */
const FETCH_TIMEOUT_MS = 2 * 60_000;

interface Held {
  readonly credentials: Promise<AwsCredentials>;
  staleAt: number;
}

/** Each side's credentials, fetched once and renewed before they expire. The sides share nothing. */
export class CredentialsImpl {
  readonly #config: MigrationConfig.Interface;
  readonly #held: Partial<Record<Side, Held>> = {};
  /** The last that were fetched, until a request finds them expired. */
  readonly #accepted: Partial<Record<Side, AwsCredentials>> = {};
  readonly #renewals: Record<Side, number> = { source: 0, target: 0 };
  readonly #providers: Partial<Record<Side, CredentialsProvider>> = {};

  constructor(config: MigrationConfig.Interface) {
    this.#config = config;
  }

  /** Cheap enough to call for every request. Rejects with an error that classifies as `expired`. */
  get(side: Side): Promise<AwsCredentials> {
    const held = this.#held[side];
    if (held && Date.now() < held.staleAt) return held.credentials;
    if (held) this.#renewals[side]++;
    const next: Held = { credentials: this.#fetch(side, held !== undefined), staleAt: Infinity };
    next.credentials.then(
      ({ expiration }) => {
        const due = expiration ? new Date(expiration).getTime() - REFRESH_MARGIN_MS : Infinity;
        next.staleAt = Math.max(due, Date.now() + MIN_REFRESH_GAP_MS);
      },
      () => (next.staleAt = 0),
    );
    return (this.#held[side] = next).credentials;
  }

  /** Take it before a request, for `invalidate`. */
  generation(side: Side): number {
    return this.#renewals[side];
  }

  /** Forgets credentials that a request found expired, unless they have been renewed since it began. */
  invalidate(side: Side, generation: number): void {
    const held = this.#held[side];
    if (!held || generation !== this.#renewals[side]) return;
    held.staleAt = 0;
    delete this.#accepted[side];
  }

  async #fetch(side: Side, forceRefresh: boolean): Promise<AwsCredentials> {
    const { credentials: configured, region } = this.#config[side];
    if (typeof configured === "object") return configured;
    try {
      const provider = (this.#providers[side] ??= configured ?? fromAwsCredentialChain());
      // Providers that assume a role take the region for STS from their caller.
      const credentials = await inTime(provider({ forceRefresh, callerClientConfig: { region: async () => region } }));
      if (!credentials?.accessKeyId || !credentials.secretAccessKey) throw new Error("the provider returned no keys");
      keepSecret(credentials.accessKeyId, credentials.secretAccessKey, credentials.sessionToken);
      return (this.#accepted[side] = credentials);
    } catch (cause) {
      // Renewal begins early, so a fault of STS or SSO need not end the run while the old ones last.
      const old = this.#accepted[side];
      if (old?.expiration && new Date(old.expiration).getTime() > Date.now()) return old;
      throw Object.assign(new Error(messageOf(cause), { cause }), { name: "CredentialsProviderError" });
    }
  }
}

function inTime<T>(answer: Promise<T>): Promise<T> {
  let timer: NodeJS.Timeout;
  const late = new Promise<never>((_, reject) => {
    timer = setTimeout(reject, FETCH_TIMEOUT_MS, new Error("the provider gave no answer in 2 minutes"));
  });
  return Promise.race([answer, late]).finally(() => clearTimeout(timer));
}

export const Credentials = new Abstraction<CredentialsImpl>("Credentials");
export namespace Credentials {
  export type Interface = CredentialsImpl;
}
Credentials.createImplementation({ implementation: CredentialsImpl, dependencies: [MigrationConfig] });
