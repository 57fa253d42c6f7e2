/** What is noticed while a config file runs waits here for the loader. */
const warnings = new Set<string>();

export function addConfigWarning(warning: string): void {
  warnings.add(warning);
}

export function takeConfigWarnings(): string[] {
  const taken = [...warnings];
  warnings.clear();
  return taken;
}
