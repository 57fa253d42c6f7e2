import type { WholeReply } from "./http/exchange.ts";
import { amzDate } from "./signature.ts";

/** AWS refuses a signature that is five minutes off. */
const MAX_SKEW_MS = 4 * 60_000;

/** The time to sign with: this machine's, until a refusal shows that the service's is another. */
export class SigningClock {
  #offsetMs = 0;

  /** Calls `send` with the value for `X-Amz-Date`, and once more if it was refused at the wrong time. */
  async send(send: (date: string) => Promise<WholeReply>): Promise<WholeReply> {
    const usedOffsetMs = this.#offsetMs;
    const reply = await send(this.#now());
    if (reply.status !== 400 && reply.status !== 403) return reply;
    const offsetMs = Date.parse(reply.headers.date ?? "") - Date.now();
    if (Number.isNaN(offsetMs) || Math.abs(offsetMs - usedOffsetMs) <= MAX_SKEW_MS) return reply;
    this.#offsetMs = offsetMs;
    return send(this.#now());
  }

  #now(): string {
    return amzDate(Date.now() + this.#offsetMs);
  }
}
