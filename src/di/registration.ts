import type { Abstraction } from "./Abstraction.ts";

export type Constructor<T = unknown> = new (...args: any[]) => T;

/** One constructor argument. */
export type Dependency =
  | Abstraction<unknown>
  | readonly [Abstraction<unknown>]
  | readonly [Abstraction<unknown>, { optional?: boolean; multiple?: boolean }];

export type Role = "implementation" | "decorator" | "composite";

export interface Recipe {
  readonly implementation: Constructor;
  readonly dependencies: readonly Dependency[];
}

export interface Tag extends Recipe {
  readonly role: Role;
  readonly abstraction: Abstraction<unknown>;
}

const tags = new WeakMap<Constructor, Tag>();
const CREATE = { implementation: "createImplementation", decorator: "createDecorator", composite: "createComposite" };

export function tag<C extends Constructor>(implementation: C, role: Role, of: Omit<Tag, "role" | "implementation">): C {
  tags.set(implementation, { implementation, role, abstraction: of.abstraction, dependencies: of.dependencies ?? [] });
  return implementation;
}

export const isDecorator = (implementation: Constructor): boolean => tags.get(implementation)?.role === "decorator";
export const isComposite = (implementation: Constructor): boolean => tags.get(implementation)?.role === "composite";

/** The tag of a class that must have `role`. */
export function tagOf(implementation: Constructor, role: Role): Tag {
  const found = tags.get(implementation);
  if (found?.role === role) return found;
  const name = implementation?.name ?? implementation;
  if (role !== "implementation") throw new Error(`${name} is not a ${role}. Make it with ${CREATE[role]} first.`);
  if (!found) throw new Error(`${name} has no abstraction. Make it with ${CREATE[role]} first.`);
  const register = found.role === "decorator" ? "registerDecorator" : "registerComposite";
  throw new Error(`${name} is a ${found.role}. Register it with ${register}.`);
}
