import { createHash } from "node:crypto";
import type { Attributes } from "../../records.ts";

export const BREAKPOINTS = ["desktop", "tablet", "mobile"] as const;
export type Breakpoint = (typeof BREAKPOINTS)[number];

/** `desktop` holds at all widths, and each narrower one overrides those before it. */
export type Responsive<T> = Partial<Record<Breakpoint, T>>;

/** Values by camel-case CSS property. */
export type Css = Record<string, string>;

/** Each input's type and value, by its name. */
export type Inputs = Record<string, readonly [type: string, value: unknown]>;

/** An element of a v6 page, with its children in place. */
export interface V6Element {
  readonly component: "Root" | "Box" | "Grid" | "GridColumn" | "Lexical" | "Image" | "Fragment";
  readonly inputs?: Responsive<Inputs>;
  readonly styles?: Responsive<Css>;
  /** A grid's are its columns. */
  readonly children?: readonly V6Element[];
}

export interface V6Document {
  readonly elements: Attributes;
  readonly bindings: Attributes;
}

const ID_LENGTH = 21;

function mapValues<T>(map: Record<string, T> = {}, convert: (value: T, name: string) => unknown): Attributes {
  return Object.fromEntries(Object.entries(map).map(([name, value]) => [name, convert(value, name)]));
}

/** Flattens a tree into v6's two maps. Ids come from `seed` and the place in the tree, so every run gives the same. */
export function toDocument(root: V6Element, seed: string): V6Document {
  const document: V6Document = { elements: {}, bindings: {} };
  const idAt = (place: string): string =>
    createHash("sha256").update(`${seed} ${place}`).digest("hex").slice(0, ID_LENGTH);

  function add(element: V6Element, id: string, parent?: { id: string; slot: string }): string {
    document.elements[id] = { type: "Webiny/Element", id, component: { name: `Webiny/${element.component}` }, parent };
    const bind = (inputs?: Inputs, styles?: Css): Attributes => ({
      inputs: mapValues(inputs, ([type, value], name) => ({
        id: idAt(`${id} ${name}`),
        type,
        list: Array.isArray(value),
        static: value,
      })),
      styles: mapValues(styles, value => ({ static: value })),
    });
    const { inputs = {}, styles = {} } = element;
    const bindings = bind({ ...inputs.desktop, ...addChildren(element, id) }, styles.desktop);
    for (const breakpoint of BREAKPOINTS.slice(1)) {
      if (Object.keys({ ...inputs[breakpoint], ...styles[breakpoint] }).length === 0) continue;
      (bindings.overrides ??= {})[breakpoint] = bind(inputs[breakpoint], styles[breakpoint]);
    }
    document.bindings[id] = bindings;
    return id;
  }

  function addChildren({ component, children }: V6Element, id: string): Inputs {
    const addAt = (slot: string, child: V6Element, n: number): string => add(child, idAt(`${id} ${n}`), { id, slot });
    if (!children) return {};
    if (component !== "Grid") return { children: ["slot", children.map((child, n) => addAt("children", child, n))] };
    const slots: Inputs = {};
    for (const [n, column] of children.entries()) {
      const slot = `columns/${n}/children`;
      slots[slot] = ["slot", addAt(slot, column, n)];
    }
    return slots;
  }

  add(root, "root");
  return document;
}
