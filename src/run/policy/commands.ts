/** What a command does to the places that a preset names. The `…Grants.ts` files turn each into actions. */
export type Activity =
  /** Reads the whole source. */
  | "scan"
  /** Reads the source's items again by key, before it overwrites or deletes on their evidence. */
  | "reread"
  | "stream"
  | "write"
  | "delete"
  /** Reads the target, by key and as a whole. */
  | "compare"
  | "create"
  | "search";

export interface PolicyFlags {
  readonly dryRun?: boolean;
  readonly createTarget?: boolean;
  readonly repair?: boolean;
  readonly deleteExtra?: boolean;
}

export type Activities = Partial<Record<Activity, boolean>>;

const transfer = ({ createTarget }: PolicyFlags): Activities => ({ scan: true, write: true, create: createTarget });

/** A new command needs a line here, and a case in the test that records calls. */
const COMMANDS = {
  transfer,
  copy: transfer,
  retry: () => ({ write: true }),
  verify: ({ repair, deleteExtra, createTarget }) => ({
    scan: true,
    compare: true,
    reread: repair || deleteExtra,
    write: repair,
    delete: deleteExtra,
    create: createTarget,
  }),
  follow: ({ createTarget }) => ({
    scan: true,
    stream: true,
    reread: true,
    write: true,
    delete: true,
    create: createTarget,
  }),
  update: () => ({ scan: true, write: true }),
  undo: () => ({ write: true }),
  "fix-live": () => ({ scan: true, write: true }),
  search: () => ({ search: true }),
} satisfies Record<string, (flags: PolicyFlags) => Activities>;

export type PolicyCommand = keyof typeof COMMANDS;
export const POLICY_COMMANDS = Object.keys(COMMANDS) as PolicyCommand[];

export function activitiesOf(command: PolicyCommand, flags: PolicyFlags): Activities {
  const activities: Activities = COMMANDS[command](flags);
  return flags.dryRun ? { ...activities, write: false, delete: false, create: false } : activities;
}
