// Reads the lines of `changeLines` back into rows. Earlier releases stored the same lines.
import type { Tally } from "../pipeline/Tally.ts";
import { DIFF_TOPICS } from "../run/worker/changeSamples.ts";
import { EDIT_SAMPLES } from "../update/InPlaceDelivery.ts";
import { HIDDEN, MAX_VALUE_LENGTH } from "../values/changeLines.ts";

/** Shared among the pipelines, each of which has at least one. */
const SHOWN_SAMPLES = 3;
const ARROW = " → ";
const SECRET_NAME = /passw(or)?d|secret|token|credential|(api|private|access)[ _-]?key/i;

export interface Change {
  readonly kind: "added" | "changed" | "removed" | "more";
  readonly path: string;
  readonly before?: string;
  readonly after?: string;
}

export interface ChangeSample {
  /** The pipeline, or what an edit did. */
  readonly title: string;
  readonly key: string;
  readonly changes: readonly Change[];
}

/** In a run that `masks`, no earlier value is kept, nor the key, which may be one. */
export function changeSamplesOf(samples: Tally["samples"], { masks }: { masks: boolean }): ChangeSample[] {
  const pipelines = Object.keys(samples).filter(topic => topic.startsWith(DIFF_TOPICS)).length;
  const found = Object.entries(samples).flatMap(([topic, texts]) => {
    if (topic === EDIT_SAMPLES) return texts.flatMap(editsIn);
    if (!topic.startsWith(DIFF_TOPICS)) return [];
    return texts.slice(0, Math.ceil(SHOWN_SAMPLES / pipelines)).map(text => {
      const [key, ...lines] = text.split("\n");
      return { title: topic.slice(DIFF_TOPICS.length), key, changes: lines.map(changeIn) };
    });
  });
  const safe = found.map(sample => ({ ...sample, changes: sample.changes.map(withoutSecrets) }));
  return masks ? safe.map(sample => ({ ...sample, key: HIDDEN, changes: sample.changes.map(masked) })) : safe;
}

function editsIn(text: string): ChangeSample[] {
  return text.split(/\n(?! {2}[-+~…])/).map(edit => {
    const [head, ...lines] = edit.split("\n");
    const [, key = head, what = "changed"] = /^(.*) is (changed|created|deleted)$/s.exec(head) ?? [];
    return { title: `Item ${what}`, key, changes: lines.map(line => changeIn(line.slice(2))) };
  });
}

function changeIn(line: string): Change {
  const text = line.slice(2);
  if (line.startsWith("-")) return { kind: "removed", path: text };
  // A name may hold ": " too, so the first that a value follows is taken.
  const [, path, value] = /^(.*?): ((?:["[{(\d-]|true|false|null).*)$/s.exec(text) ?? [];
  if (path === undefined) return { kind: "more", path: line.startsWith("…") ? line : "…" };
  if (line.startsWith("+")) return { kind: "added", path, after: value };
  for (let at = value.indexOf(ARROW); at >= 0; at = value.indexOf(ARROW, at + 1)) {
    const before = value.slice(0, at);
    if (isWhole(before)) return { kind: "changed", path, before, after: value.slice(at + ARROW.length) };
  }
  return { kind: "changed", path, before: HIDDEN, after: HIDDEN };
}

function isWhole(value: string): boolean {
  if (value === HIDDEN || (value.endsWith("…") && value.length >= MAX_VALUE_LENGTH)) return true;
  try {
    JSON.parse(value);
    return true;
  } catch {
    return false;
  }
}

/** Hides a value under a name such as `password`, and one with a member of such a name. */
function withoutSecrets(change: Change): Change {
  const { path, before, after } = change;
  const names = [path, ...(`${before}${after}`.match(/"[^"]*":/g) ?? [])];
  return names.some(name => SECRET_NAME.test(name))
    ? { ...change, before: before && HIDDEN, after: after && HIDDEN }
    : change;
}

function masked(change: Change): Change {
  // The names of a map's dropped members may be data too.
  if (change.kind === "removed") return { ...change, path: change.path.replace(/\.[^,]*/g, ".…") };
  return { ...change, before: change.before && HIDDEN };
}
