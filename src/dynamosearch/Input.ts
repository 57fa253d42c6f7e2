import { UserError } from "../support/errors.ts";
import { didYouMean } from "../support/nearest.ts";
import { oneLine, shortened } from "../support/text.ts";

export type Path = readonly (string | number)[];

/** A query or an option that cannot be used. The message starts with its path, such as `query.bool.must.0`. */
export class InputError extends UserError {
  override name = "InputError";
  readonly path: Path;
  readonly problem: string;

  constructor(path: Path, problem: string) {
    super(`${path.map(part => oneLine(shortened(String(part), 60))).join(".") || "options"}: ${problem}`);
    this.path = path;
    this.problem = problem;
  }
}

export function quoted(text: string): string {
  return `"${oneLine(shortened(text, 60))}"`;
}

/** A value that a caller gave, and where it lies. Each reader checks it, and takes a fallback for when it is absent. */
export class Input {
  readonly value: unknown;
  readonly path: Path;

  constructor(value: unknown, ...path: Path) {
    this.value = value;
    this.path = path;
  }

  get isAbsent(): boolean {
    return this.value === undefined;
  }

  fail(problem: string): never {
    throw new InputError(this.path, problem);
  }

  /** An object that has no other keys than these. Absent counts as empty. */
  members<Name extends string>(...names: Name[]): Record<Name, Input> {
    const object = this.isAbsent ? {} : this.#object();
    for (const [key, value] of Object.entries(object)) {
      if (value === undefined || names.includes(key as Name)) continue;
      const known = names.length > 0 ? `The keys are ${names.join(", ")}.` : "It takes no options.";
      this.#child(key, value).fail(`is not a known key. ${known}`);
    }
    return Object.fromEntries(names.map(name => [name, this.#child(name, object[name])])) as Record<Name, Input>;
  }

  /** The key and the value of an object that has just one. */
  only(what: string): [string, Input] {
    const entries = Object.entries(this.#object()).filter(([, value]) => value !== undefined);
    if (entries.length !== 1) this.fail(`must have exactly one key, ${what}, but has ${entries.length}.`);
    const [[key, value]] = entries;
    return [key, this.#child(key, value)];
  }

  /** What `name` stands for in the table. */
  lookUp<T>(name: string, table: Readonly<Record<string, T>>, what: string): T {
    if (Object.hasOwn(table, name)) return table[name];
    const names = Object.keys(table);
    const hint = didYouMean(shortened(name, 60), names);
    return this.fail(`there is no ${what} ${quoted(name)}.${hint} There are: ${names.join(", ")}.`);
  }

  list(fallback?: readonly unknown[]): Input[] {
    const list = this.#read<readonly unknown[]>(fallback, Array.isArray, "a list");
    return Array.from(list, (value, n) => this.#child(n, value));
  }

  text(fallback?: string): string {
    return this.#read(fallback, value => typeof value === "string", "a string");
  }

  texts(fallback?: readonly string[]): string[] {
    return this.list(fallback).map(one => one.text());
  }

  flag({ fallback = false } = {}): boolean {
    return this.#read(fallback, value => typeof value === "boolean", "true or false");
  }

  number({ min = 0, max = Infinity, fallback }: { min?: number; max?: number; fallback?: number }): number {
    const fits = (value: number): boolean => Number.isFinite(value) && value >= min && value <= max;
    return this.#read(fallback, fits, max < Infinity ? `a number from ${min} to ${max}` : `a number, ${min} or more`);
  }

  integer({ min = 0, fallback }: { min?: number; fallback?: number }): number {
    return this.#read(fallback, value => Number.isInteger(value) && value >= min, `a whole number, ${min} or more`);
  }

  /** One of the choices, in any letter case. The first is the fallback. */
  choice<Choice extends string>(...choices: Choice[]): Choice {
    const given = this.isAbsent ? choices[0] : this.value;
    const found = choices.find(choice => typeof given === "string" && choice.toLowerCase() === given.toLowerCase());
    return found ?? this.fail(`must be one of ${choices.join(", ")}.`);
  }

  /** A regular expression or its source, ready for `matchAll`. */
  pattern(fallback?: RegExp): RegExp {
    const given = this.value ?? fallback;
    if (given instanceof RegExp) return new RegExp(given, `${given.flags.replace(/[dg]/g, "")}dg`);
    const source = this.text();
    try {
      return new RegExp(source, /\\p\{/i.test(source) ? "dgu" : "dg");
    } catch (error) {
      return this.fail(`${(error as Error).message}.`);
    }
  }

  callback<T>(): T {
    return this.#read<unknown>(undefined, value => typeof value === "function", "a function") as T;
  }

  hasMethod(name: string): boolean {
    return typeof (this.value as Record<string, unknown> | undefined)?.[name] === "function";
  }

  #object(): Record<string, unknown> {
    const fits = (value: unknown): boolean => typeof value === "object" && value !== null && !Array.isArray(value);
    return this.#read<Record<string, unknown>>(undefined, fits, "an object");
  }

  #child(key: string | number, value: unknown): Input {
    return new Input(value, ...this.path, key);
  }

  #read<T>(fallback: T | undefined, fits: (value: T) => boolean, kind: string): T {
    const value = (this.isAbsent ? fallback : this.value) as T;
    if (value === undefined) this.fail(`is missing. It must be ${kind}.`);
    return fits(value) ? value : this.fail(`must be ${kind}.`);
  }
}
