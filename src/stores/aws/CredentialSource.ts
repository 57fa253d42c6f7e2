import { isDeepStrictEqual } from "node:util";
import {
  fromAwsCredentialChain,
  type AwsCredentials,
  type CredentialsProvider,
} from "../../config/credentialProviders.ts";
import type { MigrationConfig, Side } from "../../config/MigrationConfig.ts";
import { choiceOf } from "../../config/profiles.ts";
import { Abstraction } from "../../di/index.ts";
import { callProvider } from "./callProvider.ts";

/** Credentials are renewed this long before they expire. */
export const RENEWAL_MARGIN_MS = 5 * 60_000;

/**
 * Gets a side's credentials. `refused` are the last ones, if a request has found them expired. It rejects with a
 * `StoreError`, which is `transient` if another try may work.
 */
export type CredentialSource = (side: Side, refused: AwsCredentials | undefined) => Promise<AwsCredentials>;

/** The config's providers; in a worker, the orchestrator. */
export const CredentialSource = new Abstraction<CredentialSource>("CredentialSource");

const sources = new WeakMap<object, CredentialSource>();
/** Configs may have a profile's provider in common. */
const byProvider = new WeakMap<CredentialsProvider, SharedProvider>();

/**
 * One for each config, however many containers are made of it. Sides that name the same profile share its credentials,
 * because STS takes an MFA code only once.
 */
export function providersOf(config: MigrationConfig.Interface): CredentialSource {
  if (sources.has(config)) return sources.get(config)!;
  const opened: SharedProvider[] = [];
  const bySide: Partial<Record<Side, SharedProvider>> = {};
  const open = (side: Side): SharedProvider => {
    const provider = (config[side].credentials as CredentialsProvider | undefined) ?? fromAwsCredentialChain();
    const choice = choiceOf(provider);
    const twin = choice && opened.find(other => isDeepStrictEqual(choiceOf(other.provider), choice));
    const shared = twin ?? byProvider.get(provider) ?? new SharedProvider(provider);
    if (choice) byProvider.set(provider, shared);
    opened.push(shared);
    return shared;
  };
  const source: CredentialSource = (side, refused) =>
    (bySide[side] ??= open(side)).fetch(side, config[side].region, refused);
  sources.set(config, source);
  return source;
}

class SharedProvider {
  #last?: AwsCredentials;
  #calling?: Promise<AwsCredentials>;
  #wasCalled = false;

  constructor(readonly provider: CredentialsProvider) {}

  async fetch(side: Side, region: string, refused: AwsCredentials | undefined): Promise<AwsCredentials> {
    const last = this.#last;
    if (last && last !== refused && Date.now() < expiryOf(last) - RENEWAL_MARGIN_MS) return last;
    this.#last = undefined;
    this.#calling ??= callProvider(this.provider, { side, region, forceRefresh: this.#wasCalled })
      .then(fresh => (this.#last = fresh))
      .finally(() => (this.#calling = undefined));
    this.#wasCalled = true;
    return this.#calling;
  }
}

export function expiryOf({ expiration }: AwsCredentials): number {
  return expiration ? new Date(expiration).getTime() : Infinity;
}
