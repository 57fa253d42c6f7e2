/** The value under a dotted key such as `target.s3.bucket`. Undefined if a section on the way is unset. */
export function settingAt(config: object, key: string): unknown {
  return key
    .split(".")
    .reduce<unknown>((section, name) => (section as Record<string, unknown> | undefined)?.[name], config);
}
