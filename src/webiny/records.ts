/** A map inside a Webiny record. Its attributes come from the table, so each is checked where it is used. */
export type Attributes = Record<string, any>;

/** Where a v5 record lives. v6 has tenants but no locales. */
export interface Scope {
  readonly tenant: string;
  readonly locale: string;
}

export const ROOT_TENANT = "root";
export const FALLBACK_LOCALE = "en-US";

export const KEY_NAMES = ["PK", "SK", "GSI1_PK", "GSI1_SK", "GSI2_PK", "GSI2_SK"] as const;

export function isMap(value: unknown): value is Attributes {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

export function isText(value: unknown): value is string {
  return typeof value === "string" && value !== "";
}

/** v5 keeps most payloads at the top level; v6 and companion rows keep them under `data`. */
export function attribute(record: Readonly<Attributes>, name: string): any {
  return record[name] ?? record.data?.[name];
}

/** Applies `rewrite` to each table and index key that is a string. */
export function rewriteKeys(record: Attributes, rewrite: (key: string) => string): void {
  for (const name of KEY_NAMES) {
    const key = record[name];
    if (typeof key === "string") record[name] = rewrite(key);
  }
}

export function withoutRevision(id: string): string {
  return id.replace(/#\d+$/, "");
}

export function tenantInKey(key: unknown): string | undefined {
  return typeof key === "string" ? /^T#([^#]+)/.exec(key)?.[1] : undefined;
}

/** The tenant and locale of a key that starts `T#<tenant>#L#<locale>#`. */
export function scopeInKey(key: unknown): Scope | undefined {
  const match = typeof key === "string" ? /^T#([^#]+)#L#([^#]+)#/.exec(key) : null;
  return match ? { tenant: match[1], locale: match[2] } : undefined;
}

export function scopePrefix({ tenant, locale }: Scope): string {
  return `T#${tenant}#L#${locale}#`;
}

export function tenantOf(record: Readonly<Attributes>): string {
  const tenant = attribute(record, "tenant");
  return isText(tenant) ? tenant : (tenantInKey(record.PK) ?? ROOT_TENANT);
}
