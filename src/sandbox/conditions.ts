import { createRequire } from "node:module";
import { canonicalNumber } from "../values/numbers.ts";
import { canonicalItem } from "./canonicalItem.ts";
import type { WireItem } from "./SandboxTables.ts";

const MAX_EXPRESSION_BYTES = 4096;

type Value = WireItem[string];
type Path = (string | number)[];

/** A node of dynalite's parsed condition. */
interface Expression {
  readonly type: string;
  readonly args: readonly (Expression | Path | Value)[];
}

export interface ConditionalWrite {
  readonly TableName: string;
  readonly Key?: WireItem;
  readonly Item?: WireItem;
  readonly UpdateExpression?: string;
  readonly ConditionExpression?: string;
  readonly ExpressionAttributeNames?: Record<string, string>;
  readonly ExpressionAttributeValues?: WireItem;
  readonly ReturnValuesOnConditionCheckFailure?: string;
}

export class InvalidRequest extends Error {}

/** dynalite's own parser and operators, with the `=` and `<>` that DynamoDB documents. */
export class Conditions {
  readonly #validations: { validateExpressions(write: object): string | undefined };
  readonly #db: {
    matchesExprFilter(item: WireItem, expression: Expression): boolean;
    mapPath(path: Path, item: WireItem): Value | null | undefined;
  };

  constructor() {
    const load = createRequire(import.meta.url);
    this.#validations = load("dynalite/validations");
    this.#db = load("dynalite/db");
  }

  /** Throws `InvalidRequest`. The result tells whether the condition holds for an item, or for none. */
  parse(write: ConditionalWrite): (item: WireItem | undefined) => boolean {
    for (const name of ["ConditionExpression", "UpdateExpression"] as const) {
      if (Buffer.byteLength(write[name] ?? "") <= MAX_EXPRESSION_BYTES) continue;
      throw new InvalidRequest(`Invalid ${name}: Expression size has exceeded the maximum allowed size`);
    }
    const parsed: { _condition?: { expression: Expression } } & ConditionalWrite = { ...write };
    const problem = this.#validations.validateExpressions(parsed);
    if (problem) throw new InvalidRequest(problem);
    const { _condition: condition } = parsed;
    return item => !condition || this.#holds(condition.expression, Object.assign(Object.create(null), item));
  }

  #holds(expression: Expression, item: WireItem): boolean {
    const { type, args } = expression;
    const holds = (part: unknown): boolean => this.#holds(part as Expression, item);
    if (type === "and") return args.every(holds);
    if (type === "or") return args.some(holds);
    if (type === "not") return !holds(args[0]);
    if (!["=", "<>"].includes(type) || args.some(arg => "args" in arg)) {
      return this.#db.matchesExprFilter(item, expression);
    }
    const [a, b] = args.map(arg => (Array.isArray(arg) ? this.#db.mapPath(arg, item) : (arg as Value)));
    const areEqual = Boolean(a && b) && comparable(a!) === comparable(b!);
    return areEqual === (type === "=");
  }
}

/** Numbers are equal by value. */
function comparable(value: Value): string {
  const byValue = (name: string, content: unknown): unknown => {
    if (name === "N" && typeof content === "string") return canonicalNumber(content);
    return name === "NS" && Array.isArray(content) ? content.map(canonicalNumber) : content;
  };
  return canonicalItem({ value: JSON.parse(JSON.stringify(value), byValue) });
}

/** The same write without its condition. dynalite refuses placeholders that nothing uses. */
export function unconditional(write: ConditionalWrite): ConditionalWrite {
  const used = new Set(write.UpdateExpression?.match(/[#:]\w+/g));
  const kept = <T>(placeholders: Record<string, T> = {}): Record<string, T> | undefined => {
    const entries = Object.entries(placeholders).filter(([name]) => used.has(name));
    return entries.length > 0 ? Object.fromEntries(entries) : undefined;
  };
  return {
    ...write,
    ConditionExpression: undefined,
    ExpressionAttributeNames: kept(write.ExpressionAttributeNames),
    ExpressionAttributeValues: kept(write.ExpressionAttributeValues),
  };
}
