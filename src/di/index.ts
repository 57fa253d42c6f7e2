export { Abstraction, createComposite, createDecorator, createImplementation } from "./Abstraction.ts";
export { Container } from "./Container.ts";
export type { Constructor, Dependency } from "./registration.ts";
