import { existsSync } from "node:fs";
import { dirname, isAbsolute, join, relative, resolve, sep } from "node:path";
import { MEGABYTE, readTextFile } from "../../../config/textFile.ts";
import { UserError, messageOf } from "../../../support/errors.ts";

const PACKAGE = "ddb-transfer";

/** The folder that becomes the image, and how it gets ddb-transfer. */
export interface Workspace {
  readonly root: string;
  /**
   * `checkout`: it is ddb-transfer's own repository. `dependency`: its package.json names a copy that a build can
   * reach. `pack`: it names none, or one elsewhere on this machine, so the running copy is packed beside the Dockerfile.
   */
  readonly install: "checkout" | "dependency" | "pack";
}

export function isInside(folder: string, path: string): boolean {
  const way = relative(folder, path);
  return way.split(sep)[0] !== ".." && !isAbsolute(way);
}

/** The nearest package above the config; without one, the working directory or else the config's folder. */
export function findWorkspace(configPath: string): Workspace {
  for (let root = dirname(configPath); root !== dirname(root); root = dirname(root)) {
    if (existsSync(join(root, "package.json"))) return workspaceAt(root);
  }
  return { root: isInside(process.cwd(), configPath) ? process.cwd() : dirname(configPath), install: "pack" };
}

function workspaceAt(root: string): Workspace {
  const path = join(root, "package.json");
  let manifest: { name?: string } & { [list in "dependencies" | "devDependencies"]?: Record<string, unknown> };
  try {
    manifest = JSON.parse(readTextFile(path, MEGABYTE)) ?? {};
  } catch (cause) {
    throw new UserError(`Cannot read ${path} (${messageOf(cause)}).`, { cause });
  }
  if (manifest.name === PACKAGE) return { root, install: "checkout" };
  const spec: unknown = { ...manifest.devDependencies, ...manifest.dependencies }[PACKAGE];
  return { root, install: typeof spec === "string" && isReachable(root, spec) ? "dependency" : "pack" };
}

/** A build sees the workspace and the network, and has no SSH key. */
function isReachable(root: string, spec: string): boolean {
  const path = spec.replace(/^file:/, "");
  if (/^(git\+)?https:/.test(spec)) return !/\/\/[^/]*@/.test(spec);
  return (
    /\.(tgz|tar\.gz)$/.test(path) && !isAbsolute(path) && !path.includes(":") && isInside(root, resolve(root, path))
  );
}

/** No text of the user's goes into it. `tarball` is our own path, from the root. */
export function dockerfileFor({ root, install }: Workspace, tarball: string): string {
  const bin = install === "checkout" ? "/app/bin.js" : `/app/node_modules/${PACKAGE}/bin.js`;
  return `# The workers' image. Build it from the workspace's root, whose .dockerignore keeps .env and .transfer out.
FROM node:22 AS build
WORKDIR /app
COPY . .
RUN ${installCommand(root, install, tarball)}
# The install needs these, but they may hold a registry's token.
RUN rm -f .yarnrc .yarnrc.yml

FROM node:22-slim
COPY --from=build --chown=node:node /app /app
WORKDIR /app
RUN install -d -o node -g node /app/.transfer
USER 1000
# Node is started directly, so that it receives SIGTERM and can save.
ENTRYPOINT ["node", "${bin}"]
`;
}

function installCommand(root: string, install: Workspace["install"], tarball: string): string {
  const has = (name: string): boolean => existsSync(join(root, name));
  if (install === "pack") return `npm install --no-audit --no-fund ${PACKAGE}@file:${tarball}`;
  if (has("package-lock.json")) return "npm ci --no-audit --no-fund";
  if (has("pnpm-lock.yaml")) return "corepack pnpm install --frozen-lockfile";
  if (!has("yarn.lock")) return "npm install --no-audit --no-fund";
  const isClassic = !readTextFile(join(root, "yarn.lock"), 64 * MEGABYTE).includes("__metadata:");
  if (isClassic) return "yarn install --frozen-lockfile";
  return "YARN_NODE_LINKER=node-modules corepack yarn install --immutable";
}

const IGNORED = `# ddb-transfer: secrets, users' data and what the build installs stay out of the image.
**/.env
**/.env.*
**/*.env
**/.envrc
**/.pulumi
**/*.pulumi.json
**/*.webiny.json
**/.aws
**/.ssh
**/.kube
**/.docker/config.json
**/.netrc
**/.npmrc
**/AWSDynamoDB
**/.transfer
**/.git
**/node_modules
`;

/** The workspace's .dockerignore with our rules last, where no other rule can undo them. */
export function dockerignoreFor({ root }: Workspace): string {
  const path = join(root, ".dockerignore");
  const own = existsSync(path) ? readTextFile(path, MEGABYTE).replaceAll("\r\n", "\n").replace(IGNORED, "").trim() : "";
  return own === "" ? IGNORED : `${own}\n\n${IGNORED}`;
}
