export { isPage, isPagePath } from "./pageKeys.ts";
export { PageScanner } from "./PageScanner.ts";
export * from "./transformers.ts";
