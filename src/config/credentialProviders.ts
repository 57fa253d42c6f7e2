import type * as Providers from "@aws-sdk/credential-providers";

export interface AwsCredentials {
  readonly accessKeyId: string;
  readonly secretAccessKey: string;
  readonly sessionToken?: string;
  readonly expiration?: Date;
}

export type CredentialsProvider = (options?: Record<string, any>) => Promise<AwsCredentials>;

/** The providers' package is heavy, so it loads when credentials are first needed. */
function lazily(create: (providers: typeof Providers) => CredentialsProvider): CredentialsProvider {
  let provider: Promise<CredentialsProvider> | undefined;
  return async options => (await (provider ??= import("@aws-sdk/credential-providers").then(create)))(options);
}

/** The AWS SDK's `fromIni`. The files are read again on a refresh, so keys renewed during a run are picked up. */
export function fromAwsProfile(init?: Parameters<typeof Providers.fromIni>[0]): CredentialsProvider {
  return lazily(providers => providers.fromIni({ ignoreCache: true, ...init }));
}

/** The AWS SDK's `fromNodeProviderChain`. */
export function fromAwsCredentialChain(
  init?: Parameters<typeof Providers.fromNodeProviderChain>[0],
): CredentialsProvider {
  return lazily(providers => providers.fromNodeProviderChain({ ignoreCache: true, ...init }));
}
