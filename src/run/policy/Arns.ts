import { MigrationConfig, type Side } from "../../config/MigrationConfig.ts";
import type { MigrationConfiguration } from "../../config/schema.ts";
import { choiceOf, configuredEndpoint, endpointOf, profileOf, unlessAws } from "../../config/profiles.ts";
import type { Container } from "../../di/index.ts";
import { Credentials } from "../../stores/aws/Credentials.ts";
import { Tables } from "../../stores/dynamodb/Tables.ts";
import { messageOf } from "../../support/errors.ts";
import { callerAccount, partitionOf } from "./callerAccount.ts";
import { literal } from "./statements.ts";

export interface TableArns {
  readonly table: string;
  /** Of the KMS key that encrypts it, if DynamoDB does not own that. */
  readonly key?: string;
}

/** Finds resources' ARNs. A policy is often written before any access exists, so every look-up may fail. */
export class Arns {
  /** What the reader should know of the policies, each once. */
  readonly notes = new Set<string>();
  readonly #config: MigrationConfiguration;
  readonly #accounts: Partial<Record<Side, Promise<string>>> = {};
  readonly #tables = new Map<string, Promise<TableArns>>();

  constructor(
    private readonly container: Container,
    private readonly options: { readonly offline?: boolean; readonly takesPatterns: boolean },
  ) {
    this.#config = container.resolve(MigrationConfig);
  }

  table(side: Side, name: string, endpoint?: string): Promise<TableArns> {
    const id = `${side} ${name}`;
    if (!this.#tables.has(id)) this.#tables.set(id, this.#findTable(side, name, endpoint));
    return this.#tables.get(id)!;
  }

  bucket(side: Side, name: string): string {
    return `arn:${partitionOf(this.#config[side].region).name}:s3:::${literal(name)}`;
  }

  /** On the command line a `*` is a pattern. In a config it is a character of the key. */
  objectKey(key: string): string {
    return this.options.takesPatterns ? key.split("*").map(literal).join("*") : literal(key);
  }

  /** For a resource in the side's region and account. */
  async regional(side: Side, service: string, resource: string): Promise<string> {
    const { region } = this.#config[side];
    const account = await (this.#accounts[side] ??= this.#findAccount(side));
    return `arn:${partitionOf(region).name}:${service}:${region}:${account}:${resource}`;
  }

  async #findTable(side: Side, name: string, endpoint: string | undefined): Promise<TableArns> {
    const table = this.container.resolve(Tables).open(side, name, endpoint);
    // A pattern of names means the same to IAM.
    const asks = !this.options.offline && !name.includes("*");
    const described = asks ? await table.describe({ quickly: true }).catch(() => undefined) : undefined;
    if (described?.TableArn) return { table: described.TableArn, key: described.SSEDescription?.KMSMasterKeyArn };
    this.notes.add(
      "A table that was not described may have a KMS key of yours. It then needs kms:Decrypt on that key.",
    );
    return { table: name.startsWith("arn:") ? name : await this.regional(side, "dynamodb", `table/${name}`) };
  }

  async #findAccount(side: Side): Promise<string> {
    const config = this.#config[side];
    const profile = profileOf(config);
    // Keys in the environment or the config may belong to any account, whatever the default profile says.
    const { role_arn, sso_account_id } = choiceOf(config.credentials)?.profile ? profile.settings : {};
    const known = config.accountId || role_arn?.split(":")[4] || sso_account_id;
    if (known) return known;
    // The keys of a local server mean nothing to AWS.
    const hasOwnServer = [endpointOf(config, "dynamodb"), endpointOf(config, "s3")].some(unlessAws);
    const asks = !this.options.offline && (!hasOwnServer || configuredEndpoint(profile, "sts"));
    let cause = "";
    try {
      if (asks) return await callerAccount(await this.container.resolve(Credentials).get(side), config.region, profile);
    } catch (error) {
      cause = ` ${messageOf(error)}`;
    }
    this.notes.add(`The ${side}'s account is not known, so * stands for it. Set ${side}.accountId.${cause}`);
    return "*";
  }
}
