import { canonicalItem } from "./canonicalItem.ts";
import { Conditions, InvalidRequest, unconditional, type ConditionalWrite } from "./conditions.ts";
import type { DynamoDbReply, SendToDynamoDb, WireItem } from "./SandboxTables.ts";

const MAX_ACTIONS = 100;
const TOKEN_LASTS_MS = 10 * 60_000;
const OPERATIONS: Record<string, string | undefined> = { Put: "PutItem", Update: "UpdateItem", Delete: "DeleteItem" };
const CONDITION_FAILED = "The conditional request failed";

interface Transaction {
  readonly TransactItems?: readonly Record<string, ConditionalWrite>[];
  readonly ClientRequestToken?: string;
}

/** A write, and the item that it would meet. */
interface Checked {
  readonly write: ConditionalWrite;
  readonly key: WireItem;
  readonly stored: WireItem | undefined;
  readonly holds: boolean;
}

/** dynalite's refusal, passed on as it is. */
class Refusal extends Error {
  readonly reply: DynamoDbReply;

  constructor(reply: DynamoDbReply) {
    super(reply.body.message);
    this.reply = reply;
  }
}

/**
 * What DynamoDB documents for writes and dynalite lacks: conditions on maps and lists, the item with a failed
 * condition, the limit on an expression's size, and transactions. Writes run one at a time, which makes each atomic.
 */
export class WriteLayer {
  readonly #send: SendToDynamoDb;
  readonly #conditions = new Conditions();
  readonly #tokens = new Map<string, { request: string; at: number }>();
  #last: Promise<unknown> = Promise.resolve();
  #isClosed = false;

  constructor(send: SendToDynamoDb) {
    this.#send = send;
  }

  static handles(operation: string): boolean {
    return /^((Put|Update|Delete|BatchWrite)Item|TransactWriteItems|DescribeContinuousBackups)$/.test(operation);
  }

  answer(operation: string, input: ConditionalWrite & Transaction): Promise<DynamoDbReply> {
    const reply = this.#last
      .then(() => this.#answer(operation, input))
      .catch(error => {
        if (error instanceof Refusal) return error.reply;
        if (error instanceof InvalidRequest) return failure("ValidationException", error.message);
        return { ...failure("InternalServerError", String(error)), status: 500 };
      });
    return (this.#last = reply);
  }

  /** dynalite throws if it is closed under a request. */
  async close(): Promise<void> {
    this.#isClosed = true;
    await this.#last;
  }

  async #answer(operation: string, input: ConditionalWrite & Transaction): Promise<DynamoDbReply> {
    if (this.#isClosed) throw new Error("The sandbox has stopped.");
    if (operation === "TransactWriteItems") return this.#transact(input);
    if (operation === "DescribeContinuousBackups") {
      await this.#call("DescribeTable", input);
      const PointInTimeRecoveryDescription = { PointInTimeRecoveryStatus: "DISABLED" };
      return { status: 200, body: { ContinuousBackupsDescription: { PointInTimeRecoveryDescription } } };
    }
    if (input.ConditionExpression === undefined) return this.#send(operation, input);
    const checked = await this.#check(input);
    if (checked.holds) return this.#send(operation, unconditional(input));
    return failure("ConditionalCheckFailedException", CONDITION_FAILED, returnedItem(checked));
  }

  async #transact({ TransactItems: actions = [], ClientRequestToken: token }: Transaction): Promise<DynamoDbReply> {
    if (actions.length === 0 || actions.length > MAX_ACTIONS) {
      throw new InvalidRequest(`A transaction has 1 to ${MAX_ACTIONS} actions`);
    }
    const request = JSON.stringify(actions);
    const earlier = token === undefined ? undefined : this.#tokens.get(token);
    if (earlier && Date.now() - earlier.at < TOKEN_LASTS_MS) {
      if (earlier.request === request) return { status: 200, body: {} };
      return failure("IdempotentParameterMismatchException", "The token was used for another request");
    }

    const checks = await Promise.all(actions.map(action => this.#check(Object.values(action)[0])));
    if (new Set(checks.map(({ write, key }) => `${write.TableName} ${canonicalItem(key)}`)).size < checks.length) {
      throw new InvalidRequest("Transaction request cannot include multiple operations on one item");
    }
    if (checks.some(({ holds }) => !holds)) {
      const reasonOf = (check: Checked): object | undefined =>
        check.holds ? undefined : { Code: "ConditionalCheckFailed", Message: CONDITION_FAILED, ...returnedItem(check) };
      return cancellation(checks.map(reasonOf));
    }
    for (const [n, action] of actions.entries()) {
      const operation = OPERATIONS[Object.keys(action)[0]];
      const reply = operation && (await this.#send(operation, unconditional(checks[n].write)));
      if (!reply || reply.status === 200) continue;
      await this.#rollBack(checks.slice(0, n));
      const reason = { Code: "ValidationError", Message: reply.body.message };
      return cancellation(checks.map((_, at) => (at === n ? reason : undefined)));
    }
    if (token !== undefined) this.#tokens.set(token, { request, at: Date.now() });
    return { status: 200, body: {} };
  }

  async #rollBack(applied: readonly Checked[]): Promise<void> {
    for (const { write, key, stored } of applied) {
      const { TableName } = write;
      await (stored
        ? this.#call("PutItem", { TableName, Item: stored })
        : this.#call("DeleteItem", { TableName, Key: key }));
    }
  }

  async #check(write: ConditionalWrite): Promise<Checked> {
    const holdsFor = this.#conditions.parse(write);
    const key = write.Key ?? (await this.#keyOf(write));
    const { Item: stored } = await this.#call<{ Item?: WireItem }>("GetItem", { TableName: write.TableName, Key: key });
    return { write, key, stored, holds: holdsFor(stored) };
  }

  async #keyOf({ TableName, Item = {} }: ConditionalWrite): Promise<WireItem> {
    const { Table } = await this.#call<{ Table: { KeySchema: { AttributeName: string }[] } }>("DescribeTable", {
      TableName,
    });
    return Object.fromEntries(Table.KeySchema.map(({ AttributeName: name }) => [name, Item[name]]));
  }

  async #call<T>(operation: string, input: object): Promise<T> {
    const reply = await this.#send(operation, input);
    if (reply.status !== 200) throw new Refusal(reply);
    return reply.body;
  }
}

function failure(name: string, message: string, fields?: object): DynamoDbReply {
  return { status: 400, body: { __type: `com.amazonaws.dynamodb.v20120810#${name}`, message, ...fields } };
}

function returnedItem({ write, stored }: Checked): object {
  return write.ReturnValuesOnConditionCheckFailure === "ALL_OLD" ? { Item: stored } : {};
}

function cancellation(reasons: readonly (object | undefined)[]): DynamoDbReply {
  const CancellationReasons = reasons.map(reason => ({ Code: "None", ...reason }));
  const codes = CancellationReasons.map(({ Code }) => Code).join(", ");
  return failure("TransactionCanceledException", `Transaction cancelled [${codes}]`, { CancellationReasons });
}
