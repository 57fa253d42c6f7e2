import type { Attributes } from "../../records.ts";
import type { Conversion } from "./Conversion.ts";
import { stylesOf, V5_BREAKPOINTS } from "./styles.ts";
import type { V5Element } from "./v5Content.ts";
import { BREAKPOINTS, type Breakpoint, type Css, type Inputs, type Responsive } from "./V6Document.ts";

const TWELFTHS = 12;

const isCount = (value: number): boolean => Number.isInteger(value) && value > 0;

/** The widths of the first row's cells. The grid's own `cellsType` is not kept up to date when cells are resized. */
export function columnWidths({ data, elements: cells }: V5Element): number[] {
  const rows = Number(data.settings?.grid?.rowCount);
  const firstRow = cells.slice(0, Math.ceil(cells.length / (isCount(rows) ? rows : 1)));
  const equalShare = Math.max(1, Math.floor(TWELFTHS / firstRow.length));
  return firstRow.map(cell => Number(cell.data.settings?.grid?.size)).map(size => (isCount(size) ? size : equalShare));
}

function settingAt(breakpoint: Breakpoint, { data }: V5Element): Attributes {
  return Object.assign({}, ...V5_BREAKPOINTS[breakpoint].map(name => data.settings?.gridSettings?.[name]));
}

/** `column` or `column-reverse` where the grid is stacked. v5's setting holds from its breakpoint down. */
function stackingAt(breakpoint: Breakpoint, grid: V5Element): string | undefined {
  const inForce = BREAKPOINTS.slice(0, BREAKPOINTS.indexOf(breakpoint) + 1);
  const direction = inForce.map(one => settingAt(one, grid).flexDirection).findLast(Boolean);
  return direction === "column" || direction === "column-reverse" ? direction : undefined;
}

/** v6 stacks a grid only at the very breakpoint that it names, so each further one needs an override that names it. */
export function gridInputs(grid: V5Element, widths: number[]): Responsive<Inputs> {
  const desktop: Inputs = {
    gridLayout: ["text", widths.join("-")],
    rowCount: ["number", Math.ceil(grid.elements.length / widths.length)],
    rowGap: ["number", 0],
    columnGap: ["number", 0],
  };
  const inputs: Responsive<Inputs> = { desktop };
  for (const breakpoint of BREAKPOINTS) {
    const own = (inputs[breakpoint] ??= {});
    for (const gap of ["rowGap", "columnGap"]) {
      const pixels = parseFloat(settingAt(breakpoint, grid)[gap]);
      if (Number.isFinite(pixels)) own[gap] = ["number", pixels];
    }
    const stacking = stackingAt(breakpoint, grid);
    if (!stacking) continue;
    Object.assign(desktop.stackAtBreakpoint ? own : desktop, {
      stackAtBreakpoint: ["select", breakpoint],
      reverseWhenStacked: ["boolean", stacking === "column-reverse"],
    });
  }
  return inputs;
}

/** Once a grid is stacked, `alignItems` works across, and anything but `stretch` would shrink its cells to their text. */
export function gridStyles(grid: V5Element, conversion: Conversion): Responsive<Css> {
  const styles = stylesOf(grid, { flexDirection: "row", flexWrap: "wrap" }, conversion);
  let [inRow, inForce] = ["stretch", "stretch"];
  for (const breakpoint of BREAKPOINTS) {
    const css = styles[breakpoint]!;
    inRow = css.alignItems ?? inRow;
    const wanted = stackingAt(breakpoint, grid) ? "stretch" : inRow;
    if (css.alignItems || wanted !== inForce) css.alignItems = wanted;
    inForce = wanted;
  }
  return styles;
}
