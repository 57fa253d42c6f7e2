import { isText, withoutRevision, type Attributes } from "../records.ts";

export interface FolderPermission {
  /** `admin:<user id>`, or `team:` and the team's id in v5, its slug in v6. */
  readonly target: string;
  readonly level: string;
  readonly inheritedFrom?: string;
}

/** The `data` of a folder's permission record. v6 looks nowhere else, and an empty list is open to all. */
export interface FolderAccess {
  readonly id: string;
  readonly type: string;
  readonly slug: string;
  readonly parentId: string;
  readonly path: string;
  readonly permissions: readonly FolderPermission[];
}

export const ROOT_FOLDER = "root";

/** Stands for a permission that cannot be read. Leaving that out could empty the list, which would open the folder. */
export const UNREADABLE: FolderPermission = { target: "admin:unreadable-in-v5", level: "no-access" };

/** Reads a folder entry's `object@permissions`, or the `permissions` of a permission record. */
export function readPermissions(stored: unknown): FolderPermission[] {
  return [stored ?? []].flat().map((item: Attributes | null) => {
    const target = item?.["text@target"] ?? item?.target;
    const level = item?.["text@level"] ?? item?.level;
    return isText(target) && isText(level) ? { target, level } : UNREADABLE;
  });
}

export function parentIdOf(stored: unknown): string {
  const id = isText(stored) ? withoutRevision(stored) : ROOT_FOLDER;
  return id === "ROOT" ? ROOT_FOLDER : id;
}

/** An own permission overrides the parent's for the same target, except that `no-access` always wins. */
export function inherit(own: readonly FolderPermission[], parent: FolderAccess): FolderPermission[] {
  const names = (list: readonly FolderPermission[], target: string) => list.some(one => one.target === target);
  const inherited = parent.permissions
    .filter(({ target, level }) => level === "no-access" || !names(own, target))
    .map(({ target, level }) => ({ target, level, inheritedFrom: `parent:${parent.id}` }));
  return [...own.filter(({ target }) => !names(inherited, target)), ...inherited];
}

/** A folder's permission record, with v6's keys. */
export function permissionRecord(tenant: string, access: FolderAccess): Attributes {
  return {
    PK: `T#${tenant}#FLP#${access.id}`,
    SK: "A",
    TYPE: "aco.flp",
    _et: "ACO.flp",
    GSI_TENANT: tenant,
    GSI1_PK: `T#${tenant}#AT#${access.type}#FLP`,
    GSI1_SK: access.path,
    GSI2_PK: `T#${tenant}#FLP`,
    GSI2_SK: access.parentId,
    data: { ...access, tenant },
  };
}
