import { Abstraction } from "../../di/index.ts";
import { StoreError, UserError } from "../../support/errors.ts";
import type { ItemSource } from "../dynamodb/ItemSource.ts";
import { KeySchema } from "../dynamodb/KeySchema.ts";

/** The attributes that name a document: `target.dynamoSearch.keys`, or else the source table's key. */
export class DocumentKeyImpl {
  #names: readonly string[] | undefined;
  readonly isSourceKey: boolean;

  constructor(
    configured: readonly string[] | undefined,
    private readonly source: ItemSource.Interface | undefined,
  ) {
    this.#names = configured;
    this.isSourceKey = !configured;
  }

  async names(): Promise<readonly string[]> {
    if (this.#names) return this.#names;
    const description = await this.source?.describe();
    if (description) return (this.#names = new KeySchema(description).names);
    throw new UserError(
      "The source does not say which attributes are its key. " +
        'Set target.dynamoSearch.keys to the partition key and any sort key, such as ["PK", "SK"].',
    );
  }

  /** For the preflight. A source that cannot be reached is for its scanner to report. */
  async check(): Promise<void> {
    try {
      await this.names();
    } catch (error) {
      if (!(error instanceof StoreError)) throw error;
    }
  }
}

export const DocumentKey = new Abstraction<DocumentKeyImpl>("DynamoSearchDocumentKey");
export namespace DocumentKey {
  export type Interface = DocumentKeyImpl;
}
