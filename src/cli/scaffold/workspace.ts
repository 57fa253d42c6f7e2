import { renameSync, writeFileSync } from "node:fs";
import { basename, join, resolve } from "node:path";
import { execa } from "execa";
import { UserError } from "../../support/errors.ts";
import { ownManifest, packSelf } from "../../support/packSelf.ts";
import { formatPath, formatWords } from "../format.ts";
import { print, style } from "../terminal.ts";
import { copyTemplate, inNewFolder, templatePath } from "./templates.ts";

/** Creates a standalone workspace, and leaves nothing behind if that fails. */
export async function initWorkspace(path: string, install: boolean): Promise<void> {
  const folder = resolve(path);
  const manager = /^(yarn|pnpm)/.exec(process.env.npm_config_user_agent ?? "")?.[0] ?? "npm";
  await inNewFolder(folder, async () => {
    print(`Creating ${formatPath(folder)}`);
    writeFiles(folder);
    writePackageJson(folder, await packSelf(join(folder, "vendor")));
    // Without a lock file of its own, Yarn takes the folder for a part of any project above it.
    if (manager === "yarn") writeFileSync(join(folder, "yarn.lock"), "");
    if (install) await installIn(folder, manager);
  });

  const transfer = manager === "npm" ? "npm run transfer" : `${manager} transfer`;
  print(`\n${style("green", "Created")} ${formatPath(folder)}. Its README.md says what is where. To start the wizard:`);
  for (const step of [formatWords(["cd", folder]), ...(install ? [] : [`${manager} install`]), transfer]) {
    print(`  ${step}`);
  }
}

/** The example project is the usual one, but its presets are the workspace's. */
function writeFiles(folder: string): void {
  const example = join(folder, "projects", "example");
  copyTemplate(templatePath("project"), example, { "{{PROJECT_NAME}}": "example", "./presets": "../../presets" });
  renameSync(join(example, "presets"), join(folder, "presets"));
  copyTemplate(templatePath("workspace"), folder, { "{{WORKSPACE_NAME}}": basename(folder) });
}

function writePackageJson(folder: string, tarball: string): void {
  const own = ownManifest();
  const unaccented = basename(folder).normalize("NFKD").replace(/\p{M}/gu, "");
  const name = unaccented
    .toLowerCase()
    .match(/[a-z\d]+/g)
    ?.join("-");
  const manifest = {
    name: name && name !== own.name ? name : "transfer-workspace",
    private: true,
    type: "module",
    scripts: {
      transfer: "ddb-transfer",
      test: "node --import jiti/register --test tests/*.test.ts",
      "ts-check": "tsc",
    },
    dependencies: { [own.name]: `file:./vendor/${tarball}` },
    devDependencies: {
      "@types/node": own.devDependencies["@types/node"],
      jiti: own.dependencies.jiti,
      typescript: own.devDependencies.typescript,
    },
  };
  writeFileSync(join(folder, "package.json"), `${JSON.stringify(manifest, null, 2)}\n`);
}

async function installIn(folder: string, manager: string): Promise<void> {
  // No dependency needs its install script.
  const args = manager === "npm" ? ["install", "--ignore-scripts", "--include=dev"] : ["install"];
  print(`Installing its dependencies with ${manager}`);
  const env = { YARN_ENABLE_IMMUTABLE_INSTALLS: "false" };
  const result = await execa(manager, args, { cwd: folder, env, stdio: "inherit", reject: false });
  if (!result.failed) return;
  throw new UserError(
    `${manager} install did not finish, so ${formatPath(folder)} was removed. Pass --no-install to create it and install later.`,
  );
}

/** Replaces the guides for coding agents in `./.claude/skills` with this copy's. */
export function updateSkills(): void {
  copyTemplate(templatePath("workspace", ".claude", "skills"), resolve(".claude", "skills"));
  print(`${style("green", "Updated")} the guides in .claude/skills.`);
}
