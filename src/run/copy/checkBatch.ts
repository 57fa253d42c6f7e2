import type { LogLevel } from "../../config/schema.ts";
import type { AccessCheck } from "../../pipeline/AccessCheck.ts";
import { UserError, messageOf } from "../../support/errors.ts";
import { openRun, type RunRequest } from "../orchestrator/openRun.ts";
import { Declined, preflight } from "../orchestrator/preflight.ts";
import { quietReporter, type Reporter } from "../Reporter.ts";
import { bothSides } from "./pairs.ts";

/** What the progress display expects of a table before it starts. */
export interface Expectation {
  readonly records: number;
  readonly segments: number;
}

/** Runs every table's preflight, shows them as one and asks once. It writes nothing, and throws unless all may run. */
export async function checkBatch(requests: readonly RunRequest[], reporter: Reporter): Promise<Expectation[]> {
  const entries: AccessCheck.Entry[] = [];
  const logs = new Map<string, LogLevel>();
  const problems = new Set<string>();
  const expectations: Expectation[] = [];
  let hasGuards = false;
  const collector = quietReporter({
    log: (level, message) => void logs.set(message, level),
    preflight: shown => void entries.push(...shown),
    confirm: async () => (hasGuards = true),
  });
  for (const request of requests) {
    try {
      const { session, manifest, guards } = await openRun(request, collector);
      // As in a dry run, so that nothing is created.
      const checking = { ...session, intent: { ...session.intent, dryRun: true } };
      const { createTarget } = request;
      await preflight(checking, collector, { identities: manifest.identities, createTarget, guards });
      const estimate = await session.groups[0].scanner.estimate?.().catch(() => undefined);
      expectations.push({ records: estimate?.records ?? 0, segments: manifest.tasks.length });
    } catch (error) {
      if (!(error instanceof UserError)) throw error;
      problems.add(`${request.project!.inline!.places[0]}: ${messageOf(error).replace(" Nothing was written.", "")}`);
    }
  }
  const { dryRun, createTarget } = requests[0] ?? {};
  const shown = entries.map(entry => ({
    ...entry,
    cause: dryRun ? entry.cause : entry.cause?.replace(/A real run (would|offers to) create/, "This run is to create"),
  }));
  reporter.preflight([...new Map(shown.map(entry => [entry.label, entry])).values()]);
  for (const [message, level] of logs) reporter.log(level, message);
  if (problems.size > 0) {
    const count = `${problems.size} of ${requests.length} tables cannot start`;
    throw new UserError(`${count}. Nothing was written.\n  ${[...problems].join("\n  ")}`);
  }
  const twin = entries.find(one => one.identity && entries.some(other => isTwin(one, other)));
  if (twin) throw bothSides(twin.label);

  // The checks ran as dry runs, which ask no consent to what is billed.
  const isBilled = !dryRun && typeof createTarget === "object";
  if ((hasGuards || isBilled) && !(await reporter.confirm("Go on despite these warnings?"))) throw new Declined();
  // What is missing and cannot be created is among the problems.
  if (createTarget === "ask" && !dryRun && entries.some(({ status }) => status === "missing")) {
    if (!(await reporter.confirm("Create what is missing, and go on?"))) throw new Declined();
  }
  return expectations;
}

/** One table, reached through two profiles or endpoints. */
function isTwin(one: AccessCheck.Entry, other: AccessCheck.Entry): boolean {
  return one.identity === other.identity && one.label !== other.label;
}
