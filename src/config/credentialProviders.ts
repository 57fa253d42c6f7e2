import type * as Sdk from "@aws-sdk/credential-providers";
import { configuredEndpoint, PROFILE_CHOICE, readProfile, type Profile } from "./profiles.ts";

export interface AwsCredentials {
  readonly accessKeyId: string;
  readonly secretAccessKey: string;
  readonly sessionToken?: string;
  readonly expiration?: Date;
}

export type CredentialsProvider = (options?: Record<string, any>) => Promise<AwsCredentials>;

type ProfileInit = NonNullable<Parameters<typeof Sdk.fromIni>[0]>;
type ChainInit = NonNullable<Parameters<typeof Sdk.fromNodeProviderChain>[0]>;

/** What a run passes to a provider. Only `mfaCodeProvider` is not the SDK's convention. */
export interface ProviderCall {
  readonly forceRefresh?: boolean;
  readonly callerClientConfig?: { region(): Promise<string>; requestHandler?: object };
  readonly mfaCodeProvider?: (serial: string) => Promise<string>;
}

/** A profile with one of these settings has credentials of its own. */
const OWN_CREDENTIALS = /^(aws_access_key_id|role_arn|credential_process|sso_session|sso_start_url|login_session)$/;

/** The AWS SDK's `fromIni`. The profile also gives its side's endpoints and CA bundle. */
export function fromAwsProfile(init: ProfileInit = {}): CredentialsProvider {
  return lazily("profile", init, (sdk, completed) => sdk.fromIni(completed));
}

/** The AWS SDK's `fromNodeProviderChain`. */
export function fromAwsCredentialChain(init: ChainInit = {}): CredentialsProvider {
  return lazily("chain", init, (sdk, completed, { settings }) => {
    const { AWS_PROFILE, AWS_ACCESS_KEY_ID } = process.env;
    const reachesProfile = Boolean(init.profile || AWS_PROFILE) || !AWS_ACCESS_KEY_ID;
    const hasOwn = Object.keys(settings).some(key => OWN_CREDENTIALS.test(key));
    // If the profile failed, the chain would go on to the machine's role, which is somebody else.
    return reachesProfile && hasOwn ? sdk.fromIni(completed) : sdk.fromNodeProviderChain({ ...init, ...completed });
  });
}

/**
 * The providers' package is heavy, so it loads when credentials are first needed. A refresh starts afresh: it reads the
 * files again, and fails where the SDK would print a warning and hand out the old credentials.
 */
function lazily(
  kind: "profile" | "chain",
  init: ProfileInit,
  create: (sdk: typeof Sdk, completed: ProfileInit, profile: Profile) => CredentialsProvider,
): CredentialsProvider {
  let current: CredentialsProvider | undefined;
  const provider = async (call: ProviderCall = {}): Promise<AwsCredentials> => {
    const sdk = await import("@aws-sdk/credential-providers");
    if (!current || call.forceRefresh) {
      const profile = readProfile(init);
      current = create(sdk, complete(sdk, init, profile, call), profile);
    }
    return current(call);
  };
  return Object.assign(provider, { [PROFILE_CHOICE]: { ...init, kind } });
}

/** Gives the clients of STS and SSO the run's connections. Left alone, they take the default profile's endpoint. */
function complete(sdk: typeof Sdk, init: ProfileInit, profile: Profile, call: ProviderCall): ProfileInit {
  const { callerClientConfig: caller, mfaCodeProvider } = call;
  const { requestHandler } = caller ?? {};
  const roleAssumer: ProfileInit["roleAssumer"] = (masterCredentials, params) =>
    sdk.fromTemporaryCredentials({
      masterCredentials,
      params,
      mfaCodeProvider: async () => params.TokenCode!,
      clientPlugins: init.clientPlugins,
      clientConfig: {
        requestHandler,
        region: profile.settings.region ?? caller?.region,
        profile: init.profile,
        endpoint: configuredEndpoint(profile, "sts"),
        ignoreConfiguredEndpointUrls: true,
        ...init.clientConfig,
      },
    })();
  const hasEndpointVariable = Object.keys(process.env).some(name => name.startsWith("AWS_ENDPOINT_URL"));
  const ignoreConfiguredEndpointUrls = init.profile && !hasEndpointVariable ? true : undefined;
  const clientConfig = { requestHandler, ignoreConfiguredEndpointUrls, ...init.clientConfig };
  return { ignoreCache: true, roleAssumer, mfaCodeProvider, ...init, clientConfig };
}
