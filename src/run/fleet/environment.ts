import { readDocument, writeDocument } from "../../state/documents.ts";
import type { RunStore } from "../../state/RunStore.ts";

// Workers inherit the environment that before-hooks leave. A fleet's get it through the shared state, never a job file.

const ENVIRONMENT = "environment.json";

/** Null stands for a variable that was removed. */
export type Variables = Readonly<Record<string, string | null>>;

/** Sets in this process what the run's hooks have set so far. */
export async function inheritEnvironment(store: RunStore): Promise<Variables> {
  const { variables = {} } = (await readDocument<{ variables: Variables }>(store, ENVIRONMENT)) ?? {};
  for (const [name, value] of Object.entries(variables)) {
    if (value === null) delete process.env[name];
    else process.env[name] = value;
  }
  return variables;
}

/** Runs `hooks` and stores their changes to the environment, also if they fail. Resolves to the names. */
export async function shareEnvironment(
  store: RunStore,
  inherited: Variables,
  hooks: () => Promise<void>,
): Promise<string[]> {
  const before = { ...process.env };
  const variables = { ...inherited };
  try {
    await hooks();
  } finally {
    for (const name of Object.keys({ ...before, ...process.env })) {
      if (process.env[name] !== before[name]) variables[name] = process.env[name] ?? null;
    }
    await writeDocument(store, ENVIRONMENT, { variables });
  }
  return Object.keys(variables);
}

/** The values may be secrets, so they are kept no longer than the run needs them. */
export function forgetEnvironment(store: RunStore): Promise<void> {
  return writeDocument(store, ENVIRONMENT, { variables: {} });
}
