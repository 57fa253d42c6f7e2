import type { AccessCheck } from "../../pipeline/AccessCheck.ts";
import { findManifest, openRunStore } from "../../state/manifest.ts";
import { UserError, messageOf } from "../../support/errors.ts";
import { redact } from "../../support/secrets.ts";
import { waitingFor } from "../../support/waits.ts";
import type { Reporter } from "../Reporter.ts";
import type { Session } from "../session/Session.ts";

/** By label, the `identity` of each resource that has one. */
export type Identities = Readonly<Record<string, string>>;

export interface PreflightOptions {
  /** What the run's earlier attempts worked on. */
  readonly identities?: Identities;
  /** `ask` leaves it to the operator, once a target is found missing. */
  readonly createTarget?: boolean | "ask" | AccessCheck.CreateOptions;
  /** Further risks for the operator to accept. */
  readonly guards?: readonly string[];
  /** Further checks, beside those of the scanners and processors. */
  readonly checks?: readonly (() => Promise<AccessCheck.Entry[]>)[];
}

/**
 * Checks access, runs the preset's own check, and has the operator accept any guard warning. Throws if the run may
 * not start. Its only write is the very last step: creating missing targets when asked to.
 */
export async function preflight(session: Session, reporter: Reporter, options: PreflightOptions): Promise<Identities> {
  const { container, runner, preset, intent, log } = session;
  const entries = await checkAccess(session, options.checks ?? []);
  refuseReplaced(intent.runId, entries, options.identities ?? {});
  const toCreate = entries.filter(entry => options.createTarget && entry.status === "missing" && entry.create);
  const asks = options.createTarget === "ask";
  const shown = await Promise.all(
    entries.map(entry => (toCreate.includes(entry) ? shownAsCreated(entry, { asks, dryRun: intent.dryRun }) : entry)),
  );
  reporter.preflight(shown);
  for (const { label, status, cause = "" } of shown) log.toFile("info", `Preflight ${status}: ${label} ${cause}`);

  const blocked = entries.filter(entry => ["denied", "missing"].includes(entry.status) && !toCreate.includes(entry));
  if (blocked.length > 0) {
    const counts = ["denied", "missing"]
      .map(status => `${blocked.filter(entry => entry.status === status).length} ${status}`)
      .filter(text => !text.startsWith("0 "));
    throw new UserError(`The access check failed (${counts.join(", ")}). Nothing was written.`);
  }
  await waitingFor("the preset's own check", () => preset.preflight?.({ container }));

  const ofProcessors = await waitingFor("the processors' guards", () =>
    Promise.all(runner.getProcessors().map(processor => processor.getGuardWarning?.())),
  );
  const creation = typeof options.createTarget === "object" ? options.createTarget : {};
  const advice = await adviceOn(toCreate, creation);
  const warnings = [
    ...ofProcessors,
    ...(options.guards ?? []),
    ...(await otherThanRetried(intent.retryOf, entries)),
  ].filter(warning => typeof warning === "string");
  for (const warning of [...advice.map(({ text }) => text), ...warnings]) {
    log.toFile("warn", warning);
    reporter.log("warn", warning);
  }
  const isBilled = !intent.dryRun && advice.some(({ needsConsent }) => needsConsent);
  if ((warnings.length > 0 || isBilled) && !(await reporter.confirm("Go on despite this warning?")))
    throw new Declined();

  if (!intent.dryRun) await confirmOverwrite(reporter, entries);
  if (asks && !intent.dryRun && toCreate.length > 0) {
    if (!(await reporter.confirm("Create what is missing, and go on?"))) throw new Declined();
  }
  for (const entry of intent.dryRun ? [] : toCreate) {
    await waitingFor(`the creation of ${entry.label}`, () => entry.create!(creation));
    log.logger.info("Created %s.", entry.label);
  }
  const present = toCreate.length > 0 && !intent.dryRun ? await checkAccess(session, []) : entries;
  const found = present.flatMap(({ label, identity }) => (identity ? [[label, identity]] : []));
  return { ...options.identities, ...Object.fromEntries(found) };
}

async function adviceOn(
  toCreate: readonly AccessCheck.Entry[],
  options: AccessCheck.CreateOptions,
): Promise<AccessCheck.Advice[]> {
  const advice = (await Promise.all(toCreate.map(entry => entry.adviceOnCreate?.(options)))).filter(one => !!one);
  if (advice.length > 0 || !options.warmUnits) return advice;
  return [
    {
      text: "--warm-target has no effect: it warms only a table that this run creates like its source.",
      needsConsent: false,
    },
  ];
}

async function shownAsCreated(
  { label, createdWithout }: AccessCheck.Entry,
  { asks, dryRun }: { asks: boolean; dryRun: boolean },
): Promise<AccessCheck.Entry> {
  // A source that cannot be described has an entry of its own.
  const lacking = await createdWithout?.().catch(() => undefined);
  const end = lacking ? `, without the source's ${lacking}.` : ".";
  if (asks) return { label, status: "missing", cause: `It does not exist yet. A real run offers to create it${end}` };
  return { label, status: "ok", cause: `${dryRun ? "A real run would create it" : "It will be created"}${end}` };
}

async function confirmOverwrite(reporter: Reporter, entries: readonly AccessCheck.Entry[]): Promise<void> {
  if (!reporter.confirmOverwrite) return;
  const isFilled = await Promise.all(entries.map(entry => entry.hasItems?.()));
  const filled = entries.filter((_, n) => isFilled[n]).map(({ label }) => label);
  if (filled.length > 0 && !(await reporter.confirmOverwrite(filled))) throw new Declined();
}

/** Checkpoints vouch for what was written to one table, not for whatever has its name now. */
function refuseReplaced(runId: string, entries: readonly AccessCheck.Entry[], known: Identities): void {
  const replaced = entries.find(
    ({ label, status, identity }) => known[label] && (status === "missing" || (identity && identity !== known[label])),
  );
  if (!replaced) return;
  throw new UserError(
    `Run ${runId} cannot be resumed, because this is not the one that it began with:\n  ${replaced.label}\n` +
      "It was deleted since, or the credentials or the endpoint now lead elsewhere. Put those back, or start a new run.",
  );
}

/** A table may have been made again to mend the failure, so a retry asks where a resume refuses. */
async function otherThanRetried(runId: string | undefined, entries: readonly AccessCheck.Entry[]): Promise<string[]> {
  const known = (runId && (await findManifest(openRunStore(runId)))?.identities) || {};
  return entries
    .filter(({ label, identity }) => known[label] && identity && identity !== known[label])
    .map(
      ({ label }) =>
        `${label} is not the one that run ${runId} used. It was made again, or the credentials now lead elsewhere.`,
    );
}

/** The operator answered no. Nothing went wrong. */
export class Declined extends Error {
  override message = "Cancelled. Nothing was written.";
}

async function checkAccess(
  session: Session,
  more: NonNullable<PreflightOptions["checks"]>,
): Promise<AccessCheck.Entry[]> {
  const { groups, runner } = session;
  const pipelines = groups.flatMap(group => group.pipelines);
  const guarded = async (
    owner: object,
    check: () => Promise<AccessCheck.Entry[]> | undefined,
  ): Promise<AccessCheck.Entry[]> => {
    try {
      return (await waitingFor(`the access check of ${owner.constructor.name}`, check)) ?? [];
    } catch (error) {
      if (error instanceof UserError) throw error;
      return [{ label: owner.constructor.name, status: "unknown", cause: messageOf(error) }];
    }
  };
  const results = await Promise.all([
    ...groups.map(({ scanner }) => guarded(scanner, () => scanner.checkAccess?.())),
    ...runner.getProcessors().map(processor => {
      const using = pipelines.filter(pipeline => pipeline.processors.includes(processor));
      return guarded(processor, () => processor.checkAccess(using));
    }),
    ...more.map(check => check()),
  ]);
  const byLabel = new Map<string, AccessCheck.Entry>();
  for (const entry of results.flat()) {
    const known = byLabel.get(entry.label);
    const isWorse = !known || known.status === "ok" || (known.status === "unknown" && entry.status !== "ok");
    if (isWorse) byLabel.set(entry.label, { ...entry, cause: entry.cause && redact(entry.cause) });
  }
  return [...byLabel.values()];
}
