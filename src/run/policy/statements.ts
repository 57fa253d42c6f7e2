import type { Side } from "../../config/MigrationConfig.ts";

type Condition = Readonly<Record<string, Readonly<Record<string, string>>>>;

/** Actions that one side's identity needs on some resources. */
export interface Grant {
  readonly side: Side;
  /** The statement's `Sid`. Grants of one name must have the same resources. */
  readonly name: string;
  readonly actions: readonly string[];
  readonly resources: readonly string[];
  readonly condition?: Condition;
}

export interface Statement {
  readonly Sid: string;
  readonly Effect: "Allow";
  readonly Action: readonly string[];
  readonly Resource: readonly string[];
  readonly Condition?: Condition;
}

export interface Policy {
  readonly Version: "2012-10-17";
  readonly Statement: readonly Statement[];
}

/** Null when nothing is needed, since IAM refuses a policy with no statement. */
export function policyOf(grants: readonly Grant[]): Policy | null {
  const statements = new Map<string, Statement>();
  for (const { name, actions, resources, condition } of grants) {
    if (actions.length === 0) continue;
    const Action = [...new Set([...(statements.get(name)?.Action ?? []), ...actions])].sort();
    statements.set(name, { Sid: name, Effect: "Allow", Action, Resource: resources, Condition: condition });
  }
  return statements.size > 0 ? { Version: "2012-10-17", Statement: [...statements.values()] } : null;
}

/** The actions whose conditions hold, with the service's prefix. */
export function actionsOf(service: string, conditions: Record<string, boolean | undefined>): string[] {
  return Object.keys(conditions).flatMap(name => (conditions[name] ? [`${service}:${name}`] : []));
}

/** Users' text in an ARN, where these characters would be wildcards or variables. */
export function literal(text: string): string {
  return text.replace(/[*?$]/g, "${$&}");
}
