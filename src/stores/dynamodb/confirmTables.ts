import { MigrationConfig } from "../../config/MigrationConfig.ts";
import type { Container } from "../../di/index.ts";
import { UserError } from "../../support/errors.ts";
import { Tables } from "./Tables.ts";

/** As `checkTable` writes it. Stored runs know their tables by these labels. */
const LABEL = /^DynamoDB (?<role>.+) table: (?<name>\S+)$/;

/**
 * A table's name means the table of whoever signs the request. This throws unless this process's credentials lead to
 * the tables that the preflight saw. `identities` is by the preflight's label.
 */
export async function confirmTables(container: Container, identities: Readonly<Record<string, string>>): Promise<void> {
  const { target } = container.resolve(MigrationConfig);
  const confirm = async ([label, identity]: [string, string]): Promise<void> => {
    const { role, name } = LABEL.exec(label)?.groups ?? {};
    if (!name) return;
    const side = role.startsWith("source") ? "source" : "target";
    const endpoint = role === "index" ? target.dynamoSearch?.endpoint : undefined;
    const { TableId, TableArn } = await container.resolve(Tables).open(side, name, endpoint).describe();
    if (TableId === identity) return;
    throw new UserError(
      `Here, the ${side} credentials lead to another table named ${name} than the one that the run began with: ${TableArn}. ` +
        `If they are another account's, correct ${side}.credentials. If the table was made again, start a new run.`,
    );
  };
  await Promise.all(Object.entries(identities).map(confirm));
}
