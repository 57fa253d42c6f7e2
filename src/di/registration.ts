import type { Abstraction } from "./Abstraction.ts";

export type Constructor<T = unknown> = new (...args: any[]) => T;

/** One constructor argument. */
export type Dependency =
  | Abstraction<any>
  | readonly [Abstraction<any>]
  | readonly [Abstraction<any>, { optional?: boolean; multiple?: boolean }];

export type Role = "implementation" | "decorator" | "composite";

export interface Recipe {
  readonly implementation: Constructor;
  readonly dependencies: readonly Dependency[];
}

export interface Tag extends Recipe {
  readonly role: Role;
  readonly abstraction: Abstraction<any>;
}

const tags = new WeakMap<Constructor, Tag>();
const CREATE = { implementation: "createImplementation", decorator: "createDecorator", composite: "createComposite" };

export function tag<C extends Constructor>(implementation: C, role: Role, of: Omit<Tag, "role" | "implementation">): C {
  tags.set(implementation, { implementation, role, abstraction: of.abstraction, dependencies: of.dependencies ?? [] });
  return implementation;
}

/** The tag of a class that must have `role`. */
export function tagOf(implementation: Constructor, role: Role): Tag {
  const found = tags.get(implementation);
  if (found?.role === role) return found;
  const actual = found ? `was made with ${CREATE[found.role]}` : "has no abstraction";
  throw new Error(`${implementation?.name ?? implementation} ${actual}. Make it with ${CREATE[role]} first.`);
}
