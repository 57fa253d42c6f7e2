import { StoreError, messageOf } from "../support/errors.ts";

export namespace AccessCheck {
  /** `denied` and `missing` stop a run before it scans; `unknown` only warns. */
  export type Status = "ok" | "denied" | "missing" | "unknown";

  export interface CreateOptions {
    /** `--warm-target`: the write units a second that the new target is to take at once. */
    readonly warmUnits?: number;
  }

  export interface Advice {
    readonly text: string;
    readonly needsConsent: boolean;
  }

  export interface Entry {
    /** Names the resource. Entries with one label are shown once. */
    readonly label: string;
    readonly status: Status;
    readonly cause?: string;
    /** The permission, key or flag that mends it. */
    readonly hint?: string;
    /** Tells the resource from another of its name, so that a run is not resumed on that one. It is stored. */
    readonly identity?: string;
    /** For a target: whether it may hold anything that a write could replace. */
    readonly hasItems?: () => Promise<boolean>;
    /** Creates a missing target. Called under `--create-target`, once nothing else blocks the run. */
    readonly create?: (options?: CreateOptions) => Promise<void>;
    /** What to know of that target's speed or price, before it is created. */
    readonly adviceOnCreate?: (options: CreateOptions) => Promise<Advice | undefined>;
    /** What of the source's the target that `create` makes will lack. */
    readonly createdWithout?: () => Promise<string | undefined>;
  }
}

/** Runs a request and turns its outcome into an entry, with the hint for its status. */
export async function probeAccess(
  label: string,
  hints: Partial<Record<AccessCheck.Status | "expired", string>>,
  request: () => Promise<unknown>,
): Promise<AccessCheck.Entry> {
  try {
    await request();
    return { label, status: "ok" };
  } catch (error) {
    const kind = error instanceof StoreError ? error.kind : undefined;
    // The error itself says what to do about bad credentials.
    if (kind === "expired") return { label, status: "denied", cause: messageOf(error), hint: hints.expired };
    if (kind === "misconfigured") return { label, status: "denied", cause: messageOf(error) };
    const status = kind === "denied" || kind === "missing" ? kind : "unknown";
    return { label, status, cause: messageOf(error), hint: hints[status] };
  }
}
