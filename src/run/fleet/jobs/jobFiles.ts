import { cpSync, existsSync, mkdirSync, readFileSync, realpathSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { readEnvFile } from "../../../config/env.ts";
import { UserError } from "../../../support/errors.ts";
import { findPackageRoot } from "../../../support/findPackageRoot.ts";
import { oneLine } from "../../../support/text.ts";
import type { Session } from "../../Session.ts";
import { cannotWrite } from "../../state/RunStore.ts";
import { portablePath, projectFiles } from "../identity.ts";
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
  /** Gives the paths. */
  write(): string[];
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
  const variables = existsSync(envFile) ? Object.keys(readEnvFile(envFile)) : [];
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
  const copy = `${folder}/ddb-transfer`;
  const texts: Record<string, string> = Object.assign(
    { ".dockerignore": dockerignoreFor(workspace), [`${folder}/Dockerfile`]: dockerfileFor(workspace, copy) },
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
    write() {
      for (const [name, text] of Object.entries(texts)) writeText(join(root, name), text);
      if (workspace.install === "copy") copyRunningPackage(join(root, copy));
      return [...Object.keys(texts), ...(workspace.install === "copy" ? [copy] : [])].map(name => join(root, name));
    },
  };
}

function writeText(path: string, text: string): void {
  try {
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, text);
  } catch (error) {
    throw cannotWrite(path, error);
  }
}

/** The package as `npm pack` would hold it. It is built already, so it loses its scripts. */
function copyRunningPackage(folder: string): void {
  const from = findPackageRoot();
  const { scripts: _, devDependencies: __, ...manifest } = JSON.parse(readFileSync(join(from, "package.json"), "utf8"));
  try {
    rmSync(folder, { recursive: true, force: true });
    for (const name of manifest.files) {
      if (existsSync(join(from, name))) cpSync(join(from, name), join(folder, name), { recursive: true });
    }
  } catch (error) {
    throw cannotWrite(folder, error);
  }
  writeText(join(folder, "package.json"), JSON.stringify(manifest, null, 2));
}
