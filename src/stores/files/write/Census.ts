import type { FileFormat } from "../../../config/fileOptions.ts";
import { shortened } from "../../../support/text.ts";

/** Marks an attribute with something inside a map or list that plain JSON changes. */
export const NESTED = "nested";
const MAX_NAMES_TEXT = 1000;
const NOT_IN_JSON = ["B", "SS", "NS", "BS"];

/** The types that each attribute has had, in the order first seen. It gives a file's columns and its losses. */
export class Census {
  readonly #types = new Map<string, Set<string>>();

  get size(): number {
    return this.#types.size;
  }

  names(): string[] {
    return [...this.#types.keys()];
  }

  /** True if this is news. */
  add(name: string, type: string): boolean {
    const types = this.#types.get(name);
    if (types?.has(type)) return false;
    this.#types.set(name, (types ?? new Set<string>()).add(type));
    return true;
  }

  /** The one type that reads all of the attribute's values back, if there is one. */
  typeOf(name: string): string | undefined {
    const types = [...this.#types.get(name)!].filter(type => type !== "NULL" && type !== NESTED);
    return types.length > 1 ? undefined : (types[0] ?? "NULL");
  }

  /** Where a cell may be any text, the word `null` would be read back as that text. */
  csvKeepsNull(name: string): boolean {
    return !["S", "B", undefined].includes(this.typeOf(name));
  }

  /** What `format` does not keep, a sentence for each kind of loss. */
  losses(format: FileFormat): string[] {
    const has = (name: string, type: string): boolean => this.#types.get(name)!.has(type);
    const isMixed = (name: string): boolean => this.typeOf(name) === undefined;
    const listed = (text: string, test: (name: string) => boolean): string[] => {
      const names = this.names().filter(test).sort();
      return names.length > 0 ? [`${text}: ${shortened(names.join(", "), MAX_NAMES_TEXT)}.`] : [];
    };
    const flag = (text: string, test: (type: string) => boolean): string[] => {
      const names = this.names().filter(name => !isMixed(name) && test(this.typeOf(name)!));
      const pairs = names.sort().map(name => `${name}=${this.typeOf(name)}`);
      return pairs.length > 0
        ? [`${text} To get them back, load the file with --types ${shellWord(pairs.join())}`]
        : [];
    };
    if (format === "csv") {
      return [
        ...flag("CSV has no types.", type => type !== "S"),
        ...listed("These have several types, and CSV keeps only their text", isMixed),
        ...listed("A null is an empty cell in", name => has(name, "NULL") && !this.csvKeepsNull(name)),
      ];
    }
    const isChanged = (name: string): boolean =>
      has(name, NESTED) || (isMixed(name) && NOT_IN_JSON.some(type => has(name, type)));
    return [
      ...flag("Plain JSON has sets as lists, and binary as base64 text.", type => NOT_IN_JSON.includes(type)),
      ...listed("Plain JSON cannot give back the sets or binary in", isChanged),
    ];
  }
}

function shellWord(text: string): string {
  return /^[\w=,.:@-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`;
}
