import { createCipheriv, createDecipheriv, randomBytes, scryptSync } from "node:crypto";
import { readDocument, writeDocument } from "../../state/documents.ts";
import type { RunStore } from "../../state/RunStore.ts";
import { UserError } from "../../support/errors.ts";
import { textOf } from "../session/userFiles.ts";

// Workers inherit the environment that before-hooks leave. A fleet's get it through the shared state, encrypted.

const ENVIRONMENT = "environment.json";
const CIPHER = "aes-256-gcm";
export const KEY_VARIABLE = "DDB_TRANSFER_FLEET_KEY";

/** Null stands for a variable that was removed. */
export type Variables = Readonly<Record<string, string | null>>;

interface Sealed {
  readonly keyFrom: "variable" | "config";
  /** These four are base64. */
  readonly salt: string;
  readonly iv: string;
  readonly tag: string;
  readonly data: string;
}

interface Stored {
  /** In plain text, from an earlier release. */
  readonly variables: Variables;
  readonly sealed?: Sealed;
}

/** A run's state, and the config file on this machine. */
export interface StateAccess {
  readonly store: RunStore;
  readonly project: { readonly path: string };
}

/** Without the variable, the key is made from the config file, which every worker has and the state does not. */
function keyFor(keyFrom: Sealed["keyFrom"], salt: Buffer, configPath: string): Buffer {
  return scryptSync(keyFrom === "variable" ? (process.env[KEY_VARIABLE] ?? "") : textOf(configPath), salt, 32);
}

function seal(variables: Variables, configPath: string): Sealed {
  const keyFrom = process.env[KEY_VARIABLE] && !(KEY_VARIABLE in variables) ? "variable" : "config";
  const [salt, iv] = [randomBytes(16), randomBytes(12)];
  const cipher = createCipheriv(CIPHER, keyFor(keyFrom, salt, configPath), iv);
  const data = Buffer.concat([cipher.update(JSON.stringify(variables)), cipher.final()]).toString("base64");
  const tag = cipher.getAuthTag().toString("base64");
  return { keyFrom, salt: salt.toString("base64"), iv: iv.toString("base64"), tag, data };
}

/** Undefined if the key is not the one that sealed them. */
function unseal(sealed: Sealed, configPath: string): Variables | undefined {
  const [salt, iv, tag, data] = [sealed.salt, sealed.iv, sealed.tag, sealed.data].map(text =>
    Buffer.from(text, "base64"),
  );
  const decipher = createDecipheriv(CIPHER, keyFor(sealed.keyFrom, salt, configPath), iv).setAuthTag(tag);
  try {
    return JSON.parse(Buffer.concat([decipher.update(data), decipher.final()]).toString());
  } catch {
    return undefined;
  }
}

/** Sets in this process what the run's hooks have set so far. If that cannot be read, it throws or tells `onLost`. */
export async function inheritEnvironment(
  { store, project }: StateAccess,
  onLost?: (problem: string) => void,
): Promise<Variables> {
  const { variables: plain = {}, sealed } = (await readDocument<Stored>(store, ENVIRONMENT)) ?? {};
  const variables = sealed ? unseal(sealed, project.path) : plain;
  if (!variables) {
    const key = sealed!.keyFrom === "variable" ? KEY_VARIABLE : "the config file";
    const problem = `The variables that the hooks set cannot be read, because ${key} is not what the run was prepared with.`;
    if (!onLost) throw new UserError(`${problem} Put that back, or run fleet prepare --resume.`);
    onLost(problem);
    return {};
  }
  for (const [name, value] of Object.entries(variables)) {
    if (value === null) delete process.env[name];
    else process.env[name] = value;
  }
  return variables;
}

/** Runs `hooks` and stores their changes to the environment, also if they fail. Resolves to the names. */
export async function shareEnvironment(
  { store, project }: StateAccess,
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
    const sealed = Object.keys(variables).length > 0 ? seal(variables, project.path) : undefined;
    await writeDocument(store, ENVIRONMENT, { variables: {}, sealed });
  }
  return Object.keys(variables);
}

/** The values may be secrets, so they are kept no longer than the run needs them. */
export function forgetEnvironment(store: RunStore): Promise<void> {
  return writeDocument(store, ENVIRONMENT, { variables: {} });
}
