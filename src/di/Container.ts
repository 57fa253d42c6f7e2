import type { Abstraction } from "./Abstraction.ts";
import { tagOf, type Constructor, type Dependency, type Recipe } from "./registration.ts";

interface Provider {
  readonly implementation?: Constructor;
  readonly make: () => unknown;
  singleton: boolean;
  cached?: { value: unknown };
}

interface Registrations {
  readonly instances: Provider[];
  readonly classes: Provider[];
  readonly factories: Provider[];
  readonly decorators: Recipe[];
  composite?: Recipe;
}

/** The container, with the API and the resolution rules of `@webiny/di`. */
export class Container {
  readonly #registrations = new Map<symbol, Registrations>();
  readonly #building: { key: object; name: string }[] = [];
  #parent?: Container;

  /** Transient, unless `inSingletonScope` is called. */
  register(implementation: Constructor): { inSingletonScope(): void } {
    const recipe = tagOf(implementation, "implementation");
    const provider: Provider = { implementation, make: () => this.#construct(recipe), singleton: false };
    this.#of(recipe.abstraction).classes.push(provider);
    return { inSingletonScope: () => void (provider.singleton = true) };
  }

  registerInstance<T>(abstraction: Abstraction<T>, value: T): void {
    this.#of(abstraction).instances.push({ make: () => value, singleton: false });
  }

  /** `factory` is called on every resolution. */
  registerFactory<T>(abstraction: Abstraction<T>, factory: () => T): void {
    this.#of(abstraction).factories.push({ make: () => factory(), singleton: false });
  }

  /** Decorators apply in registration order, so the last is outermost. */
  registerDecorator(decorator: Constructor): void {
    const recipe = tagOf(decorator, "decorator");
    this.#of(recipe.abstraction).decorators.push(recipe);
  }

  registerComposite(composite: Constructor): void {
    const recipe = tagOf(composite, "composite");
    this.#of(recipe.abstraction).composite = recipe;
  }

  /** The composite, else the last instance, else the last class, else the last factory, else the parent's. */
  resolve<T>(abstraction: Abstraction<T>): T {
    const found = this.#find(abstraction);
    if (!found) throw new Error(`No registration found for ${abstraction}.`);
    return found.value as T;
  }

  /** The parent's, then instances, classes and factories. The composite is left out. */
  resolveAll<T>(abstraction: Abstraction<T>): T[] {
    const { instances, classes, factories } = this.#of(abstraction);
    const inherited = this.#parent?.resolveAll(abstraction) ?? [];
    const own = [...instances, ...classes, ...factories].map(provider => this.#provide(abstraction, provider) as T);
    return [...inherited, ...own];
  }

  /** Builds one registered class and none of its siblings. Undefined when it is not registered. */
  resolveImplementation<T>(abstraction: Abstraction<T>, implementation: Constructor<T>): T | undefined {
    const provider = this.#of(abstraction).classes.findLast(known => known.implementation === implementation);
    if (!provider) return this.#parent?.resolveImplementation(abstraction, implementation);
    return this.#provide(abstraction, provider) as T;
  }

  resolveWithDependencies<T>(recipe: { implementation: Constructor<T>; dependencies: Dependency[] }): T {
    return this.#construct(recipe) as T;
  }

  createChildContainer(): Container {
    const child = new Container();
    child.#parent = this;
    return child;
  }

  #of(abstraction: Abstraction<unknown>): Registrations {
    let found = this.#registrations.get(abstraction.token);
    if (!found) {
      found = { instances: [], classes: [], factories: [], decorators: [] };
      this.#registrations.set(abstraction.token, found);
    }
    return found;
  }

  #find(abstraction: Abstraction<unknown>): { value: unknown } | undefined {
    const { composite, instances, classes, factories } = this.#of(abstraction);
    if (composite) return { value: this.#guarded(composite, abstraction, () => this.#construct(composite)) };
    const provider = instances.at(-1) ?? classes.at(-1) ?? factories.at(-1);
    if (provider) return { value: this.#provide(abstraction, provider) };
    return this.#parent ? this.#parent.#find(abstraction) : undefined;
  }

  #provide(abstraction: Abstraction<unknown>, provider: Provider): unknown {
    if (provider.cached) return provider.cached.value;
    const value = this.#guarded(provider, abstraction, () =>
      this.#of(abstraction).decorators.reduce((inner, recipe) => this.#construct(recipe, inner), provider.make()),
    );
    if (provider.singleton) provider.cached = { value };
    return value;
  }

  #guarded(key: object, abstraction: Abstraction<unknown>, build: () => unknown): unknown {
    if (this.#building.some(step => step.key === key)) {
      throw new Error(`Circular dependency: ${[...this.#building.map(step => step.name), abstraction].join(" -> ")}.`);
    }
    this.#building.push({ key, name: abstraction.toString() });
    try {
      return build();
    } finally {
      this.#building.pop();
    }
  }

  #construct({ implementation, dependencies }: Recipe, ...decorated: unknown[]): unknown {
    const args = dependencies.map(dependency => {
      const [abstraction, options] = "token" in dependency ? [dependency] : dependency;
      if (options?.multiple) return this.resolveAll(abstraction);
      return options?.optional ? this.#find(abstraction)?.value : this.resolve(abstraction);
    });
    return new implementation(...args, ...decorated);
  }
}
