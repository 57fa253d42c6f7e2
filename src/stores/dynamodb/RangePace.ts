/** A refusal leaves a range this share of its rate. */
const CUT = 0.7;
/** Left alone, the rate has doubled after this long, and it grows ever faster. */
const DOUBLES_AFTER_MS = 700;
/** The rate of sending is averaged over about this long. */
const METER_MS = 250;
/** The rate grows during a wait, so no item, however large, is followed by a longer one. */
const LONGEST_WAIT_MS = 1500;
/** Among ranges that share a full partition, this many refusals in a row are chance. After more, the range pauses. */
const UNLUCKY_STREAK = 4;
/** Time that was not used can be made up for this long. */
const BURST_MS = 50;

export interface Refusal {
  readonly sentAt: number;
  /** Units a second that the range keeps while it gets anything through. */
  readonly leastRate: number;
  /** The pause after that many refusals in a row. */
  backoffMs(streak: number): number;
}

/**
 * How fast one range of keys is written. It is unpaced until the table refuses one of its items. From then on it stays
 * just around what its partition takes, so that the partition is full and few writes are wasted.
 */
export class RangePace {
  /** Its next item is due then. */
  freeAt = -Infinity;
  readonly #ceiling: number;
  #rate = Infinity;
  #growsFrom = Infinity;
  #cutAt = -Infinity;
  #streak = 0;
  #sent = 0;
  #sentAt = 0;

  /** `ceiling` is in units a second. */
  constructor(ceiling = Infinity) {
    this.#ceiling = ceiling;
  }

  spend(units: number, now: number): void {
    this.#sent = this.#sentBy(now) + units;
    this.#sentAt = now;
    const rate = this.#rateAt(now);
    if (rate === Infinity) return;
    this.freeAt = Math.max(this.freeAt, now - BURST_MS) + Math.min(LONGEST_WAIT_MS, (1000 * units) / rate);
  }

  onAccepted(): void {
    this.#streak = 0;
  }

  onRefused({ sentAt, leastRate, backoffMs }: Refusal, now: number): void {
    // What was sent before the last cut says nothing about the new rate.
    if (sentAt <= this.#cutAt) return;
    const sentRate = (1000 * this.#sentBy(now)) / METER_MS;
    this.#rate = Math.max(leastRate, CUT * Math.min(this.#rateAt(now), sentRate));
    this.#cutAt = now;
    this.#growsFrom = now + (this.#streak >= UNLUCKY_STREAK ? backoffMs(this.#streak - UNLUCKY_STREAK) : 0);
    this.#streak++;
    this.freeAt = Math.max(this.freeAt, this.#growsFrom + 1);
  }

  #rateAt(now: number): number {
    if (this.#rate === Infinity) return this.#ceiling;
    const age = Math.max(0, now - this.#growsFrom) / DOUBLES_AFTER_MS;
    return Math.min(this.#ceiling, this.#rate * 2 ** (age * age));
  }

  #sentBy(now: number): number {
    return now === this.#sentAt ? this.#sent : this.#sent * Math.exp((this.#sentAt - now) / METER_MS);
  }
}
