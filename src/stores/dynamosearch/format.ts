export * from "../../dynamosearch/format.ts";
