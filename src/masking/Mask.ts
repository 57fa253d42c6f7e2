import { setOwn, type PlainItem } from "../values/codec.ts";
import { isBinary, isList, isMap, withMembers } from "./containers.ts";
import { matchesName, parsePath, type Step } from "./paths.ts";

const LOOKS_LIKE_JSON = /^\s*(\{\s*"|\[\s*[[{"\d])/;

export interface Rule {
  readonly path: string;
  /** Gives the value to store instead, or undefined to drop it. */
  readonly action: (value: unknown) => unknown;
}

/** A place in a rule's path: the step that is next, or none at its end. */
interface State {
  readonly rule: number;
  readonly step?: Step;
  readonly next?: State;
  /** Only exact names and indexes lead here, so the author meant this very value. */
  readonly isExact: boolean;
  /** For `**`: the same place once it has gone down a level, which is no longer exact. */
  readonly below?: State;
}

/**
 * Applies rules to records. All paths are followed in one walk, so a value that several match is masked once, by the
 * first. Where a record's shape differs from a path's, the walk errs on the side of masking.
 */
export class Mask {
  readonly #rules: readonly Rule[];
  readonly #start: State[] = [];

  constructor(rules: readonly Rule[]) {
    this.#rules = rules;
    for (const [rule, { path }] of rules.entries()) enter(this.#start, chain(rule, parsePath(path)));
  }

  /** Changes `record` in place, and reads only the attributes that a path leads into. Returns each rule's matches. */
  apply(record: PlainItem): number[] {
    if (!isMap(record) || record instanceof Map) throw new Error("Only a record that is a plain object can be masked.");
    const matches = this.#rules.map(() => 0);
    for (const name of Object.keys(record)) {
      const states = advance(this.#start, name);
      if (states.length === 0) continue;
      const value = record[name];
      const masked = this.#visit(value, states, matches);
      if (masked === undefined) delete record[name];
      else if (masked !== value) setOwn(record, name, masked);
    }
    return matches;
  }

  /** Inside a value that `isCovered` by another match, matches are only counted. */
  #visit(value: unknown, reached: readonly State[], matches: number[], isCovered = false): unknown {
    if (value === undefined) return value;
    const states: State[] = [];
    for (const state of reached) enter(states, state, !isList(value));
    let first = Infinity;
    for (const { rule, step } of states) {
      if (step) continue;
      matches[rule]++;
      first = Math.min(first, rule);
    }
    const isMatch = first < Infinity;
    const onward = states.filter(state => state.step);
    let result: unknown = value;
    if (onward.length > 0 && (isList(value) || isMap(value))) {
      result = withMembers(value, (member, key) => {
        const next = advance(onward, key);
        return next.length === 0 ? member : this.#visit(member, next, matches, isCovered || isMatch);
      });
    } else if (!isCovered && !isMatch) {
      this.#refuseIfOpaque(value, onward);
    }
    return isMatch && !isCovered ? this.#rules[first].action(value) : result;
  }

  #refuseIfOpaque(value: unknown, onward: readonly State[]): void {
    const blocked = onward.find(state => state.isExact);
    if (!blocked || !(isBinary(value) || (typeof value === "string" && LOOKS_LIKE_JSON.test(value)))) return;
    throw new Error(
      `${this.#rules[blocked.rule].path} leads into ${isBinary(value) ? "binary" : "JSON text"}, which a path cannot enter. Decode it first, or mask all of it.`,
    );
  }
}

function chain(rule: number, [step, ...rest]: readonly Step[], isExact = true): State {
  if (!step) return { rule, isExact };
  const isWild = step.kind === "deep" || (step.kind === "name" && step.parts.length > 1);
  const state = { rule, step, isExact, next: chain(rule, rest, isExact && !isWild) };
  return step.kind === "deep" ? { ...state, below: { ...state, isExact: false } } : state;
}

/** Adds a state and those that need no step: past `**`, and past `[*]` or `[0]` where a value stands for a list of one. */
function enter(states: State[], state: State, isSingle = false): void {
  if (!states.includes(state)) states.push(state);
  const { step, next } = state;
  if (step?.kind === "deep" || (isSingle && step?.kind === "element" && !step.index)) enter(states, next!, isSingle);
}

/** The states after a step to a map's member or, for a number, to a list's element. */
function advance(states: readonly State[], key: string | number): State[] {
  const reached: State[] = [];
  for (const state of states) {
    const step = state.step!;
    if (step.kind === "deep") {
      reached.push(state.below ?? state);
    } else if (step.kind === "element") {
      if (typeof key === "number" && (step.index ?? key) === key) reached.push(state.next!);
    } else {
      if (matchesName(step.parts, String(key))) reached.push(state.next!);
      // A name looks through lists, so that contacts.email needs no [*].
      if (typeof key === "number") reached.push(state);
    }
  }
  return reached;
}
