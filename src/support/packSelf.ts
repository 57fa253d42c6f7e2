import { createHash } from "node:crypto";
import { copyFileSync, cpSync, existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { execa } from "execa";
import { UserError } from "./errors.ts";
import { findPackageRoot } from "./findPackageRoot.ts";

export interface OwnManifest {
  readonly name: string;
  readonly version: string;
  readonly files: readonly string[];
  readonly dependencies: Readonly<Record<string, string>>;
  readonly devDependencies: Readonly<Record<string, string>>;
}

export function ownManifest(): OwnManifest {
  return JSON.parse(readFileSync(join(findPackageRoot(), "package.json"), "utf8"));
}

/**
 * Packs the running copy into `folder` and resolves to the file's name. A path to the copy would not do: npx runs it
 * from a cache, and colleagues and CI have no such path.
 */
export async function packSelf(folder: string): Promise<string> {
  const root = findPackageRoot();
  const manifest = ownManifest();
  const stage = mkdtempSync(join(tmpdir(), "ddb-transfer-pack-"));
  try {
    for (const name of [...manifest.files, "README.md", "LICENSE"]) {
      if (existsSync(join(root, name))) cpSync(join(root, name), join(stage, name), { recursive: true });
    }
    // The copy is built already, and has no sources to build from.
    writeFileSync(join(stage, "package.json"), JSON.stringify({ ...manifest, scripts: undefined }, null, 2));
    const packing = await execa("npm", ["pack", "--pack-destination", "."], { cwd: stage, reject: false });
    if (packing.failed) throw new UserError(`It takes npm to pack this copy of ddb-transfer. ${packing.message}`);

    const stem = `${manifest.name}-${manifest.version}`;
    const tarball = join(stage, `${stem}.tgz`);
    // Yarn 1 caches a tarball by its name, so the name must change with the contents.
    const name = `${stem}-${createHash("sha256").update(readFileSync(tarball)).digest("hex").slice(0, 8)}.tgz`;
    mkdirSync(folder, { recursive: true });
    copyFileSync(tarball, join(folder, name));
    return name;
  } finally {
    rmSync(stage, { recursive: true, force: true });
  }
}
