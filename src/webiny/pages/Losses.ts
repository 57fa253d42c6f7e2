export interface Loss {
  /** A few words, the same for all of a kind, such as `form`. */
  readonly what: string;
  /** What the operator needs to build it again. */
  readonly detail?: unknown;
}

/** What one revision of a page has that v6 has no form for. */
export class Losses {
  readonly all: Loss[] = [];

  add(what: string, detail?: unknown): void {
    this.all.push({ what, detail });
  }

  /** Such as `button look (3), form`, in the order of the page. */
  describe(): string {
    const counts = new Map<string, number>();
    for (const { what } of this.all) counts.set(what, (counts.get(what) ?? 0) + 1);
    return [...counts].map(([what, count]) => (count === 1 ? what : `${what} (${count})`)).join(", ");
  }
}
