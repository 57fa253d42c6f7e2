/** Shorter values are placeholders such as "test", and masking them would garble ordinary text. */
const SHORTEST_SECRET = 8;
const secrets = new Set<string>();

/** Marks values that must never reach a log, a run file's messages or the console. */
export function keepSecret(...values: (string | undefined)[]): void {
  for (const value of values) {
    if (value && value.length >= SHORTEST_SECRET) secrets.add(value);
  }
}

export function redact(text: string): string {
  for (const secret of secrets) text = text.replaceAll(secret, "[redacted]");
  return text;
}
