import { tag, type Constructor, type Dependency } from "./registration.ts";

/** A token for a service. Two tokens with one name are still different. */
export class Abstraction<T> {
  readonly token: symbol;
  /** Carries the type only. */
  declare readonly __type?: T;

  constructor(name: string) {
    this.token = Symbol(name);
  }

  toString(): string {
    return this.token.description ?? "";
  }

  createImplementation<C extends Constructor<T>>(options: { implementation: C; dependencies: Dependency[] }): C {
    return createImplementation({ ...options, abstraction: this });
  }

  /** The decorated object is the last constructor argument, and is not listed in `dependencies`. */
  createDecorator<C extends Constructor<T>>(options: { decorator: C; dependencies: Dependency[] }): C {
    return createDecorator({ ...options, abstraction: this });
  }

  createComposite<C extends Constructor<T>>(options: { implementation: C; dependencies: Dependency[] }): C {
    return createComposite({ ...options, abstraction: this });
  }
}

interface Binding<T> {
  abstraction: Abstraction<T>;
  dependencies: Dependency[];
}

export function createImplementation<T, C extends Constructor<T>>(options: Binding<T> & { implementation: C }): C {
  return tag(options.implementation, "implementation", options);
}

export function createDecorator<T, C extends Constructor<T>>(options: Binding<T> & { decorator: C }): C {
  return tag(options.decorator, "decorator", options);
}

export function createComposite<T, C extends Constructor<T>>(options: Binding<T> & { implementation: C }): C {
  return tag(options.implementation, "composite", options);
}
