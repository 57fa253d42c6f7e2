import type { MigrationConfig } from "../../config/MigrationConfig.ts";

/** What stands in for v5's theme, which is code. */
export interface Theme {
  /** CSS colours by the theme's names. */
  readonly colors: ReadonlyMap<string, string>;
  /** The v6 site's class names by typography id, where they differ from the usual ones. */
  readonly classNames: ReadonlyMap<string, string>;
}

export interface PageSettings extends Theme {
  readonly modelId: string;
}

const STOCK_COLORS = {
  color1: "#fa5723",
  color2: "#00ccb0",
  color3: "#0a0a0a",
  color4: "#616161",
  color5: "#eaecec",
  color6: "#ffffff",
};

/** `webiny.pages` with its defaults. */
export function pageSettings({ webiny }: Pick<MigrationConfig.Interface, "webiny">): PageSettings {
  const given = typeof webiny?.pages === "object" ? webiny.pages : {};
  return {
    modelId: given.modelId ?? "wbyWbPage",
    colors: new Map(Object.entries({ ...STOCK_COLORS, ...given.colors })),
    classNames: new Map(Object.entries(given.classNames ?? {})),
  };
}
