import { existsSync, mkdirSync, realpathSync, renameSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { readEnvFile } from "../../../config/env.ts";
import { UserError } from "../../../support/errors.ts";
import { packSelf } from "../../../support/packSelf.ts";
import { oneLine } from "../../../support/text.ts";
import type { Session } from "../../session/Session.ts";
import { cannotWrite } from "../../../state/RunStore.ts";
import { projectFiles } from "../../session/userFiles.ts";
import { portablePath } from "../identity.ts";
import { batchJob } from "./batch.ts";
import { dockerfileFor, dockerignoreFor, findWorkspace, isInside } from "./image.ts";
import type { JobOptions } from "./Job.ts";
import { kubernetesJob } from "./kubernetes.ts";

const ENGINES = { kubernetes: kubernetesJob, batch: batchJob };

export interface JobsRequest {
  readonly job: JobOptions;
  readonly runId: string;
  readonly state: string;
  /** Each stage's number of segments. */
  readonly sizes: readonly number[];
  readonly parallelism: number;
}

export interface JobFiles {
  readonly root: string;
  /** The commands that build and push the image. */
  readonly build: (readonly string[])[];
  /** By stage, the commands that start its job. */
  readonly start: (readonly string[])[][];
  readonly missingVariables: readonly string[];
  /** Resolves to the paths. */
  write(): Promise<string[]>;
}

/** The Dockerfile and each stage's job, for `fleet/<run id>/` in the workspace. Nothing is written yet. */
export function planJobFiles(session: Session, { job, runId, state, sizes, parallelism }: JobsRequest): JobFiles {
  const configPath = realpathSync(session.project.path);
  const workspace = findWorkspace(configPath);
  const { root } = workspace;
  const outside = projectFiles(session).find(path => !isInside(root, path));
  if (outside) throw new UserError(`The workers' image is built from ${root}, which lacks ${outside}. Move it there.`);
  const config = portablePath(root, configPath);
  if (oneLine(config) !== config) throw new UserError(`${oneLine(config)} holds a control character. Rename it.`);

  const envFile = join(dirname(configPath), ".env");
  const variables = variablesIn(envFile);
  if (job.engine === "batch" && job.secret && variables.length === 0) {
    throw new UserError(`Batch takes each variable from --secret by name, and ${envFile} names none. Drop --secret.`);
  }
  const folder = `fleet/${runId}`;
  const jobs = sizes.map((size, n) => {
    const suffix = n === 0 ? "" : `-stage-${n + 1}`;
    const args = ["fleet", "work", state, `--config=./${config}`, ...(n === 0 ? [] : [`--stage=${n + 1}`])];
    const name = `ddb-transfer-${runId}${suffix}`;
    return ENGINES[job.engine]({ ...job, name, folder, suffix, args, size, parallelism, variables });
  });
  const tarball = `${folder}/ddb-transfer.tgz`;
  const texts: Record<string, string> = Object.assign(
    { ".dockerignore": dockerignoreFor(workspace), [`${folder}/Dockerfile`]: dockerfileFor(workspace, tarball) },
    ...jobs.map(({ files }) => files),
  );
  return {
    root,
    build: [
      ["docker", "build", "-f", `${folder}/Dockerfile`, "-t", job.image, "."],
      ["docker", "push", job.image],
    ],
    start: jobs.map(({ start }) => start),
    missingVariables: job.secret ? [] : variables,
    async write() {
      const paths = Object.entries(texts).map(([name, text]) => writeText(join(root, name), text));
      if (workspace.install !== "pack") return paths;
      renameSync(join(root, folder, await packSelf(join(root, folder))), join(root, tarball));
      return [...paths, join(root, tarball)];
    },
  };
}

function writeText(path: string, text: string): string {
  try {
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, text);
    return path;
  } catch (error) {
    throw cannotWrite(path, error);
  }
}

/** The names that workers need. They have no AWS profiles, and get their credentials from a role instead. */
function variablesIn(envFile: string): string[] {
  const entries = Object.entries(existsSync(envFile) ? readEnvFile(envFile) : {});
  return entries.flatMap(([name, value]) => (value === "" || name.endsWith("_PROFILE") ? [] : [name]));
}
