import { createRequire } from "node:module";
import { fileURLToPath } from "node:url";
import type { Jiti, TransformOptions, TransformResult } from "jiti";
import * as dynamoSearch from "../dynamosearch/index.ts";
import { UserError, messageOf } from "../support/errors.ts";
import { waitingFor } from "../support/waits.ts";
import { compileSimple } from "./compileSimple.ts";
import { precompiled } from "./precompiled.ts";
import { MEGABYTE, readTextFile } from "./textFile.ts";
import { redirectTildeImports } from "./tildeImports.ts";

// Importing CommonJS makes Node parse it twice, which every worker would pay for.
const { createJiti }: typeof import("jiti") = createRequire(import.meta.url)("jiti");

const MAX_SOURCE_BYTES = 64 * MEGABYTE;
const LOST_OUTSIDE_COMMENT = /^(?![ \t]*(\/\/|\/?\*)).*\ufffd/m;
const OWN_NAMES = ["ddb-transfer", "@webiny/data-transfer", "@webiny/di"];

/** Compiled sources by file. Held in memory only, because a config may contain credentials. */
export type CompiledModules = Record<string, string>;

function resolveInProject(importer: string, id: string): string | undefined {
  try {
    return fileURLToPath(createJiti(importer, { fsCache: false, tsconfigPaths: true }).esmResolve(id));
  } catch {
    // There is no such file, or `tsconfig.json` extends one that is not installed.
    return undefined;
  }
}

/** Imports users' TypeScript and JavaScript. Wherever a file lies, the package's names resolve to the running copy. */
export class ModuleLoader {
  /** The orchestrator hands this to its workers, which then need no compiler, and run no later edit of a file. */
  readonly compiled: CompiledModules;
  /** The paths of the files that it has compiled. */
  readonly files = new Set<string>();
  readonly #api: object;
  readonly #jiti: Jiti;
  readonly #imported = new Map<string, Promise<unknown>>();
  #compiler?: Jiti;

  constructor(api: object, compiled: CompiledModules = {}) {
    this.#api = api;
    this.compiled = compiled;
    this.#jiti = createJiti(import.meta.url, {
      fsCache: false,
      virtualModules: {
        ...Object.fromEntries(OWN_NAMES.map(name => [name, api])),
        "ddb-transfer/dynamosearch": dynamoSearch,
      },
      transform: options => this.#transform(options),
    });
  }

  /** The file's exports. Any failure names the file. */
  async import(path: string): Promise<Record<string, unknown>> {
    try {
      if (!this.#imported.has(path)) this.#imported.set(path, this.#evaluate(path));
      return { ...((await waitingFor(`${path} to load`, () => this.#imported.get(path))) as object) };
    } catch (cause) {
      const [reason] = messageOf(cause).split("\nRequire stack:");
      throw new UserError(reason.includes(path) ? reason : `${path}: ${reason}`, { cause });
    }
  }

  /** Makes the next import of each file run it again, as after a change to the environment. */
  forget(): void {
    for (const file of this.files) delete this.#jiti.cache[file];
    this.forgetCompiled();
    this.#imported.clear();
  }

  /** Makes workers compile the files as they are now. */
  forgetCompiled(): void {
    for (const key of Object.keys(this.compiled)) delete this.compiled[key];
  }

  /** jiti leaves JavaScript modules to Node, which knows nothing of our names, unless it is told to compile. */
  async #evaluate(filename: string): Promise<unknown> {
    if (!/\.m?js$/.test(filename)) return this.#jiti.import(filename);
    return this.#jiti.evalModule(readTextFile(filename, MAX_SOURCE_BYTES), {
      filename,
      async: true,
      forceTranspile: true,
    });
  }

  #transform(options: TransformOptions): TransformResult {
    const { filename, async } = options;
    if (filename) this.files.add(filename);
    // jiti reads every file as UTF-8. NULs mean that it was UTF-16, and lost characters a legacy code page.
    const isMisread = filename && (options.source.includes("\0") || LOST_OUTSIDE_COMMENT.test(options.source));
    const source = isMisread ? readTextFile(filename, MAX_SOURCE_BYTES) : options.source;
    const key = `${async} ${filename ?? source}`;
    return { code: (this.compiled[key] ??= precompiled(source) ?? this.#compile({ ...options, source })) };
  }

  #compile(options: TransformOptions): string {
    const simple = compileSimple(options.source, OWN_NAMES);
    if (simple !== undefined) return simple;
    this.#compiler ??= createJiti(import.meta.url, { fsCache: false });
    const code = this.#compiler.transform(options);
    return redirectTildeImports(code, this.#api, id => resolveInProject(options.filename!, id));
  }
}
