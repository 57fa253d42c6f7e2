import type { AwsCredentials, CredentialsProvider, ProviderCall } from "../../config/credentialProviders.ts";
import type { Side } from "../../config/MigrationConfig.ts";
import { choiceOf, readProfile, rootProfile } from "../../config/profiles.ts";
import { StoreError, UserError, messageOf } from "../../support/errors.ts";
import { classify } from "./faults.ts";
import { askForMfaCode } from "./mfa.ts";
import { createSdkHandler, type SdkHandler } from "./network.ts";

/** The SDK's providers have no timeouts. This leaves time for a `credential_process` that asks a person. */
const PROVIDER_TIMEOUT_MS = 2 * 60_000;
const REQUEST_TIMEOUTS = { connectionTimeout: 15_000, socketTimeout: 15_000 };
const MFA_TRIES = 3;
const CODE = "CredentialsProviderError";
/** The SDK's mark on an error that only a person can mend. */
const UNRECOVERABLE = Symbol.for("unrecoverable");

interface Caller {
  readonly side: Side;
  readonly region: string;
  readonly forceRefresh: boolean;
}

/** Calls a provider with the run's connections and MFA prompt. Rejects as a `CredentialSource` does. */
export async function callProvider(provider: CredentialsProvider, caller: Caller): Promise<AwsCredentials> {
  for (let tries = 1; ; tries++) {
    const attempt = new Attempt(provider, caller, tries);
    try {
      return await attempt.run();
    } catch (error) {
      const isWrongCode = attempt.hasAsked && messageOf(error).includes("MultiFactorAuthentication");
      if (!isWrongCode || tries === MFA_TRIES) throw attempt.explain(error);
    }
  }
}

class Attempt {
  hasAsked = false;
  /** The SDK wraps or swallows the errors of its requests, and would report a certificate's as an expired session. */
  #requestError?: unknown;
  #timer?: NodeJS.Timeout;
  #timeOut = (): void => {};

  constructor(
    private readonly provider: CredentialsProvider,
    private readonly caller: Caller,
    private readonly number: number,
  ) {}

  async run(): Promise<AwsCredentials> {
    const { region, forceRefresh } = this.caller;
    const call: ProviderCall = {
      forceRefresh: forceRefresh || this.number > 1,
      // Providers that assume a role take the region and the connections for STS from their caller.
      callerClientConfig: { region: async () => region, requestHandler: this.#handler() },
      mfaCodeProvider: serial => this.#ask(serial),
    };
    const late = new Promise<never>((_, reject) => {
      this.#timeOut = () => reject(new UserError("the provider gave no answer in 2 minutes"));
    });
    this.#timer = setTimeout(this.#timeOut, PROVIDER_TIMEOUT_MS);
    try {
      const credentials = await Promise.race([this.provider(call), late]);
      if (!credentials?.accessKeyId || !credentials.secretAccessKey)
        throw new UserError("the provider returned no keys");
      const { accessKeyId, secretAccessKey, sessionToken, expiration } = credentials;
      return { accessKeyId, secretAccessKey, sessionToken, expiration: expiration && new Date(expiration) };
    } finally {
      clearTimeout(this.#timer);
    }
  }

  explain(error: unknown): StoreError {
    if (error instanceof StoreError && (error.code === CODE || error.kind === "misconfigured")) return error;
    const { side } = this.caller;
    const cause = this.#requestError ?? error;
    const reason = messageOf(cause).trim().replace(/\.$/, "");
    const { kind, code, remedy } = classify(cause);
    if (kind === "misconfigured") {
      const message = `The ${side} credentials could not be fetched (${reason}).${remedy ? ` ${remedy}.` : ""}`;
      return new StoreError(kind, code, message, { cause });
    }
    const needsPerson = cause instanceof UserError || Boolean(Object(cause)[UNRECOVERABLE]);
    const login = needsPerson && (cause as Error).name === CODE ? this.#loginCommand() : undefined;
    if (login)
      return new StoreError("expired", CODE, `The ${side}'s login session has expired. Run: ${login}`, { cause });
    // Looking for credentials where there are none takes seconds, so it is not repeated unless there once were some.
    const hasNone = !this.caller.forceRefresh && /^Could not (load|resolve) credentials/.test(reason);
    const mayPass = !needsPerson && !hasNone && (code === CODE || kind === "transient" || kind === "throttled");
    const advice = `Renew them, or correct ${side}.credentials.`;
    const message = this.#requestError
      ? `The ${side} credentials could not be fetched (${reason}). Check the network.`
      : `The ${side} credentials are expired, invalid or missing (${reason}). ${advice}`;
    return new StoreError(mayPass ? "transient" : "expired", CODE, message, { cause });
  }

  #handler(): SdkHandler {
    const handler = createSdkHandler(REQUEST_TIMEOUTS, readProfile(choiceOf(this.provider) ?? {}));
    const handle: SdkHandler["handle"] = async (...request) => {
      try {
        this.#requestError = undefined;
        return await handler.handle(...request);
      } catch (error) {
        throw (this.#requestError = error);
      }
    };
    return { ...handler, handle };
  }

  /** A person may take any time, so the timeout begins again with the answer. */
  async #ask(serial: string): Promise<string> {
    const { name: profile } = readProfile(choiceOf(this.provider) ?? {});
    clearTimeout(this.#timer);
    const code = await askForMfaCode({ serial, profile, isRepeat: this.number > 1 });
    this.#timer = setTimeout(this.#timeOut, PROVIDER_TIMEOUT_MS);
    this.hasAsked = code !== undefined;
    if (code !== undefined) return code;
    throw new StoreError(
      "expired",
      CODE,
      `Profile ${profile} needs an MFA code, and none was given. Run this on a terminal, or pass mfaCodeProvider to ` +
        `fromAwsProfile, or use the keys from: aws configure export-credentials --profile ${quoted(profile)}`,
    );
  }

  #loginCommand(): string | undefined {
    const choice = choiceOf(this.provider);
    if (!choice) return undefined;
    const { name, settings } = rootProfile(choice);
    if (settings.sso_session ?? settings.sso_start_url) return `aws sso login --profile ${quoted(name)}`;
    return settings.login_session && `aws login --profile ${quoted(name)}`;
  }
}

function quoted(word: string): string {
  return /^[\w@+.:/-]+$/.test(word) ? word : `'${word.replaceAll("'", `'\\''`)}'`;
}
