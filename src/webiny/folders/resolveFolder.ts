// Works out a folder's path and permissions as v5 has them, with teams still named by id.
import { attribute, isText, type Attributes, type Scope } from "../records.ts";
import type { SourceProject } from "../SourceProject.ts";
import { inherit, parentIdOf, readPermissions, ROOT_FOLDER, UNREADABLE, type FolderAccess } from "./permissions.ts";

export interface ResolvedFolder {
  readonly access: FolderAccess;
  /** v5 has a permission record for it, which is converted when it is scanned. */
  readonly hasRecord: boolean;
  /** Why its permissions may not be what was meant. */
  readonly doubt?: string;
}

const textOr = (value: unknown, fallback: string): string => (isText(value) ? value : fallback);

/** A folder as if it had no parent. */
function fromEntry(id: string, values: Attributes): FolderAccess {
  const slug = textOr(values["text@slug"], id);
  return {
    id,
    type: textOr(values["text@type"], "unknown"),
    slug,
    parentId: parentIdOf(values["text@parentId"]),
    path: `${ROOT_FOLDER}/${slug}`,
    permissions: readPermissions(values["object@permissions"]),
  };
}

function fromRecord(id: string, record: Attributes): FolderAccess {
  const [type, slug, parentId, path, permissions] = ["type", "slug", "parentId", "path", "permissions"].map(name =>
    attribute(record, name),
  );
  const values = { "text@type": type, "text@slug": slug, "text@parentId": parentId, "object@permissions": permissions };
  const alone = fromEntry(id, values);
  return { ...alone, path: textOr(path, alone.path) };
}

/** The folder and its ancestors, up to the first whose permissions depend on no other. */
async function lineOf(
  project: SourceProject.Interface,
  scope: Scope,
  folder: FolderAccess,
): Promise<{ line: FolderAccess[]; doubt?: string }> {
  const line = [folder];
  for (let id = folder.parentId; id !== ROOT_FOLDER; id = line.at(-1)!.parentId) {
    const again = line.findIndex(one => one.id === id);
    // Each folder of a cycle stands alone, so that the result is the same from wherever it is entered.
    if (again >= 0) return { line: line.slice(0, again + 1), doubt: "Its parents form a cycle" };
    const record = await project.folderPermissions(scope, id);
    if (record) return { line: [...line, fromRecord(id, record)] };
    const entry = await project.latest(scope, id);
    if (!entry) return { line, doubt: "A folder above it is not in the table" };
    line.push(fromEntry(id, attribute(entry, "values") ?? {}));
  }
  return { line };
}

/** `values` are those of the folder's entry or search document. A permission record of v5 has the last word. */
export async function resolveFolder(
  project: SourceProject.Interface,
  scope: Scope,
  id: string,
  values: Attributes,
): Promise<ResolvedFolder> {
  const record = await project.folderPermissions(scope, id);
  if (record) return { access: fromRecord(id, record), hasRecord: true };
  const { line, doubt } = await lineOf(project, scope, fromEntry(id, values));
  const access = line.reduceRight((parent, child) => ({
    ...child,
    path: `${parent.path}/${child.slug}`,
    permissions: inherit(child.permissions, parent),
  }));
  const isUnreadable = access.permissions.some(({ target }) => target === UNREADABLE.target);
  return { access, hasRecord: false, doubt: isUnreadable ? "A permission cannot be read, and grants nothing" : doubt };
}
