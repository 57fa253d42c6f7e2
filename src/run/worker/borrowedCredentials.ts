// Both ends of the exchange by which workers get the orchestrator's credentials. They travel over IPC only.
import type { AwsCredentials } from "../../config/credentialProviders.ts";
import type { Side } from "../../config/MigrationConfig.ts";
import type { Credentials } from "../../stores/aws/Credentials.ts";
import type { CredentialSource } from "../../stores/aws/CredentialSource.ts";
import { StoreError, messageOf } from "../../support/errors.ts";

export interface CredentialsRequest {
  readonly type: "credentials";
  readonly id: number;
  readonly side: Side;
  readonly refused?: AwsCredentials;
}

export interface CredentialsReply {
  readonly type: "credentials";
  readonly id: number;
  /** As JSON, so the expiration is text. */
  readonly credentials?: AwsCredentials;
  readonly error?: string;
}

/** The orchestrator's end. Never rejects. */
export async function lendCredentials(
  credentials: Credentials.Interface,
  { id, side, refused }: CredentialsRequest,
): Promise<CredentialsReply> {
  try {
    return { type: "credentials", id, credentials: await credentials.lend(side, refused) };
  } catch (error) {
    return { type: "credentials", id, error: messageOf(error) };
  }
}

/** The worker's end. */
export class CredentialBorrower {
  readonly #waiting = new Map<number, (reply: CredentialsReply) => void>();
  #count = 0;

  constructor(private readonly send: (request: CredentialsRequest) => void) {}

  readonly source: CredentialSource = async (side, refused) => {
    const id = ++this.#count;
    const { credentials, error } = await new Promise<CredentialsReply>(resolve => {
      this.#waiting.set(id, resolve);
      this.send({ type: "credentials", id, side, refused });
    });
    // The orchestrator has done the retrying.
    if (!credentials) throw new StoreError("expired", "CredentialsProviderError", error!);
    return { ...credentials, expiration: credentials.expiration && new Date(credentials.expiration) };
  };

  receive(reply: CredentialsReply): void {
    this.#waiting.get(reply.id)?.(reply);
    this.#waiting.delete(reply.id);
  }
}
