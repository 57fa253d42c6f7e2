import { expect, test } from "vitest";
import { Abstraction, Container, createDecorator, isComposite, isDecorator } from "../../src/di/index.ts";

function setUp() {
  const A = new Abstraction("A");
  const named = (name, dependencies = []) =>
    A.createImplementation({
      implementation: class {
        name = name;
        constructor(...args) {
          this.args = args;
        }
      },
      dependencies,
    });
  const wrapper = mark =>
    createDecorator({
      abstraction: A,
      decorator: class {
        constructor(inner) {
          this.name = `${mark}(${inner.name})`;
        }
      },
      dependencies: [],
    });
  return { A, named, wrapper, container: new Container() };
}

test("an instance beats a class, which beats a factory, whatever the order", () => {
  const { A, named, container } = setUp();
  container.register(named("first class"));
  container.register(named("last class"));
  container.registerFactory(A, () => ({ name: "factory" }));
  expect(container.resolve(A).name).toBe("last class");
  container.registerInstance(A, { name: "instance" });
  container.register(named("later class"));
  expect(container.resolve(A).name).toBe("instance");
  const all = container.resolveAll(A).map(({ name }) => name);
  expect(all).toEqual(["instance", "first class", "last class", "later class", "factory"]);
});

test("classes are transient unless made singletons, which are cached decorated", () => {
  const { A, named, wrapper, container } = setUp();
  const registration = container.register(named("x"));
  container.registerDecorator(wrapper("inner"));
  container.registerDecorator(wrapper("outer"));
  expect(container.resolve(A)).not.toBe(container.resolve(A));
  registration.inSingletonScope();
  expect(container.resolve(A)).toBe(container.resolve(A));
  expect(container.resolve(A).name).toBe("outer(inner(x))");
});

test("a composite gathers its own abstraction, and is neither decorated nor listed", () => {
  const { A, named, wrapper, container } = setUp();
  class All {
    constructor(parts) {
      this.name = parts.map(({ name }) => name).join("+");
    }
  }
  container.register(named("a"));
  container.registerInstance(A, { name: "b" });
  container.registerDecorator(wrapper("d"));
  container.registerComposite(A.createComposite({ implementation: All, dependencies: [[A, { multiple: true }]] }));
  expect(container.resolve(A).name).toBe("d(b)+d(a)");
  expect(container.resolveAll(A)).toHaveLength(2);
});

test("dependencies are positional, and may be optional or multiple", () => {
  const { A, named, container } = setUp();
  const [B, Absent] = [new Abstraction("B"), new Abstraction("B")];
  container.registerInstance(B, 1);
  container.register(named("x", [B, [B], [Absent, { optional: true }], [Absent, { multiple: true }]]));
  expect(container.resolve(A).args).toEqual([1, 1, undefined, []]);
  expect(() => container.resolve(Absent)).toThrow(/No registration found for B/);
});

test("what a parent holds is built with the parent's dependencies and decorators", () => {
  const { A, named, wrapper, container } = setUp();
  const B = new Abstraction("B");
  container.registerInstance(B, "parent");
  container.register(named("x", [B]));
  const child = container.createChildContainer();
  child.registerInstance(B, "child");
  child.registerDecorator(wrapper("d"));
  expect(child.resolve(A)).toMatchObject({ name: "x", args: ["parent"] });
  expect(child.resolveAll(B)).toEqual(["parent", "child"]);
});

test("cycles and wrongly made classes are refused by name", () => {
  const { A, named, wrapper, container } = setUp();
  container.register(named("x", [A]));
  expect(() => container.resolve(A)).toThrow("Circular dependency: A -> A");
  expect(() => container.register(class Loose {})).toThrow(/Loose has no abstraction/);
  expect(() => container.register(wrapper("d"))).toThrow(/is a decorator/);
  const composite = A.createComposite({ implementation: class All {}, dependencies: [] });
  expect(() => container.register(composite)).toThrow("All is a composite");
  expect(() => container.registerDecorator(composite)).toThrow("All is not a decorator");
  expect(() => container.registerComposite(wrapper("d"))).toThrow("is not a composite");
  const classes = [wrapper("d"), composite, class Loose {}];
  expect(classes.map(isDecorator)).toEqual([true, false, false]);
  expect(classes.map(isComposite)).toEqual([false, true, false]);
});
