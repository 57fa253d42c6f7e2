export * from "./filters.ts";
