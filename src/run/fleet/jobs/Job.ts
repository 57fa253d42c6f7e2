import { UserError } from "../../../support/errors.ts";
import { oneLine, shortened } from "../../../support/text.ts";

/** What the operator says about the cluster. These are names, never secrets. */
export interface JobOptions {
  readonly engine: "kubernetes" | "batch";
  readonly image: string;
  /** The workers' identity: a service account, or an IAM role's ARN. */
  readonly role?: string;
  /** What holds the variables of `.env`: a Secret's name, or the ARN of a JSON secret in Secrets Manager. */
  readonly secret?: string;
  readonly queue?: string;
  /** The role with which Batch reads the secret. */
  readonly executionRole?: string;
}

/** One stage's job, in no engine's terms. */
export interface Job extends JobOptions {
  readonly name: string;
  /** Where its files go, from the workspace's root. */
  readonly folder: string;
  /** Tells the files of a later stage from the first's. */
  readonly suffix: string;
  readonly args: readonly string[];
  readonly size: number;
  readonly parallelism: number;
  /** The names in `.env`. */
  readonly variables: readonly string[];
}

export interface RenderedJob {
  /** Text by path from the workspace's root. */
  readonly files: Readonly<Record<string, string>>;
  readonly start: (readonly string[])[];
}

export const WORKER_MEMORY_MIB = 2048;

type Rule = readonly [pattern: RegExp, expected: string];
const IMAGE: Rule = [/^[a-z0-9][\w.:/@-]{0,254}$/i, "an image's name, such as registry.example.com/transfer:1"];
const OBJECT_NAME: Rule = [/^[a-z0-9]([a-z0-9.-]{0,251}[a-z0-9])?$/, "a name of lower-case letters, digits, - and ."];
const ROLE: Rule = [/^arn:[\w-]+:iam::\d{12}:role\/[\w+=,.@/-]{1,600}$/, "an IAM role's ARN"];
const RULES: Record<JobOptions["engine"], Record<string, Rule>> = {
  kubernetes: { image: IMAGE, role: OBJECT_NAME, secret: OBJECT_NAME },
  batch: {
    image: IMAGE,
    role: ROLE,
    executionRole: ROLE,
    queue: [/^(arn:[\w-]+:batch:[\w-]+:\d{12}:job-queue\/)?[\w-]{1,128}$/, "a job queue's name or ARN"],
    secret: [
      /^arn:[\w-]+:secretsmanager:[\w-]+:\d{12}:secret:[\w/+=.@-]{1,520}$/,
      "the ARN of a Secrets Manager secret",
    ],
  },
};

export function checkJobOptions(options: Partial<JobOptions>): JobOptions {
  const { engine, ...names } = options;
  if (!engine) throw new UserError("Pass --engine kubernetes or --engine batch.");
  for (const [key, value] of Object.entries(names)) {
    const flag = `--${key.replace(/[A-Z]/, letter => `-${letter.toLowerCase()}`)}`;
    const [pattern, expected] = RULES[engine][key] ?? [];
    if (!pattern) throw new UserError(`${flag} is for --engine batch. Drop it.`);
    // What was passed for --secret by mistake may be the secret itself.
    const got = key === "secret" ? "" : `, not "${shortened(oneLine(value), 100)}"`;
    if (!pattern.test(value)) throw new UserError(`${flag} takes ${expected}${got}.`);
  }
  if (!names.image) throw new UserError("Pass --image, the name under which you will push the workers' image.");
  if (engine === "batch" && !names.queue) throw new UserError("Pass --queue, the job queue to submit to.");
  if (engine === "batch" && names.secret && !names.executionRole) {
    throw new UserError("Pass --execution-role, with which Batch reads --secret.");
  }
  return options as JobOptions;
}
