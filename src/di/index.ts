export { Abstraction, createComposite, createDecorator, createImplementation } from "./Abstraction.ts";
export { Container } from "./Container.ts";
export { isComposite, isDecorator, type Constructor, type Dependency } from "./registration.ts";
