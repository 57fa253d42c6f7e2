import { isMap, isText, type Attributes } from "../records.ts";

export interface CmsModelField {
  id: string;
  fieldId: string;
  /** The key of the field's value in an entry. Models defined in code may leave it out. */
  storageId?: string;
  type: string;
  multipleValues?: boolean;
  /** v6's name for `multipleValues`. */
  list?: boolean;
  settings?: { fields?: CmsModelField[]; templates?: { id: string; fields?: CmsModelField[] }[] } & Attributes;
  [attribute: string]: any;
}

export interface CmsModel {
  modelId: string;
  fields: CmsModelField[];
  [attribute: string]: any;
}

/** `text:slug` is stored like `text`. */
export function baseType({ type }: CmsModelField): string {
  return type.includes(":") ? type.slice(0, type.indexOf(":")) : type;
}

export function storageKey(field: CmsModelField): string {
  return field.storageId || `${baseType(field)}@${field.id}`;
}

export function isListField(field: CmsModelField): boolean {
  return Boolean(field.list ?? field.multipleValues);
}

/**
 * Calls `visit` with each map of field values and the fields that describe it: `values` itself, then the items of its
 * object and dynamic zone fields at any depth. Items of an unknown template are passed over.
 */
export function forEachFieldMap(
  fields: readonly CmsModelField[],
  values: unknown,
  visit: (map: Attributes, fields: readonly CmsModelField[]) => void,
): void {
  if (!isMap(values)) return;
  visit(values, fields);
  for (const field of fields) {
    const type = baseType(field);
    if (type !== "object" && type !== "dynamicZone") continue;
    const value = values[storageKey(field)];
    for (const item of Array.isArray(value) ? value : [value]) {
      const owner =
        type === "object" ? field.settings : field.settings?.templates?.find(t => t.id === item?._templateId);
      if (owner?.fields) forEachFieldMap(owner.fields, item, visit);
    }
  }
}

/** A value in an entry, to be read and replaced as `map[key]`. */
export interface FieldValue {
  readonly field: CmsModelField;
  readonly map: Attributes;
  readonly key: string;
}

/** The values that an entry has for fields of one type, at any depth. */
export function findValues(fields: readonly CmsModelField[], values: unknown, type: string): FieldValue[] {
  const found: FieldValue[] = [];
  forEachFieldMap(fields, values, (map, own) => {
    for (const field of own) {
      if (baseType(field) !== type) continue;
      const key = storageKey(field);
      if (Object.hasOwn(map, key)) found.push({ field, map, key });
    }
  });
  return found;
}

/** Every field of a well-formed model, nested ones included. */
export function* allFields(fields: readonly CmsModelField[]): Iterable<CmsModelField> {
  for (const field of fields) {
    yield field;
    yield* allFields(field.settings?.fields ?? []);
    for (const template of field.settings?.templates ?? []) yield* allFields(template.fields ?? []);
  }
}

/** What keeps `model` from being walked, or undefined when it is well formed. */
export function findModelFault(model: unknown): string | undefined {
  if (!isMap(model) || !isText(model.modelId)) return "it has no modelId";
  return findFieldsFault(model.fields, "fields", 0);
}

const MAX_NESTING = 100;

function findFieldsFault(fields: unknown, path: string, depth: number): string | undefined {
  if (!Array.isArray(fields)) return `${path} is not a list`;
  if (depth > MAX_NESTING) return `its fields are nested more than ${MAX_NESTING} levels deep`;
  for (const [index, field] of fields.entries()) {
    const at = `${path}[${index}]`;
    if (!isMap(field) || !isText(field.type)) return `${at} has no type`;
    const templates = field.settings?.templates ?? [];
    if (!Array.isArray(templates) || !templates.every(isMap)) return `${at}.settings.templates is not a list of maps`;
    let fault = findFieldsFault(field.settings?.fields ?? [], `${at}.settings.fields`, depth + 1);
    for (const [n, template] of templates.entries()) {
      fault ??= findFieldsFault(template.fields ?? [], `${at}.settings.templates[${n}].fields`, depth + 1);
    }
    if (fault) return fault;
  }
  return undefined;
}
