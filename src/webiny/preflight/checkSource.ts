import { MigrationConfig } from "../../config/MigrationConfig.ts";
import type { Container } from "../../di/index.ts";
import { Logger } from "../../pipeline/Logger.ts";
import { TransferContext } from "../../pipeline/TransferContext.ts";
import { UserError } from "../../support/errors.ts";
import { checkLocaleMap, explainLocales } from "../locales/checkLocales.ts";
import { SourceModels } from "../models/SourceModels.ts";
import { SourceProject } from "../SourceProject.ts";
import { explainUpgrade } from "./explainUpgrade.ts";
import { surveySource } from "./surveySource.ts";

interface PreflightContext {
  readonly container: Container;
}

async function check(container: Container, { checksAge }: { checksAge: boolean }): Promise<void> {
  const countsLocales = container.resolve(MigrationConfig).webiny?.locales === undefined;
  await checkLocaleMap(container);
  if (!(countsLocales || checksAge) || container.resolve(TransferContext).command === "retry") return;

  container.resolve(Logger).info("Scanning the source, to check that it can be migrated.");
  const [survey, project] = [await surveySource(container), container.resolve(SourceProject)];
  const refusals = [
    checksAge && (await explainUpgrade(survey, project)),
    countsLocales && (await explainLocales(survey.census, project)),
  ].filter(Boolean);
  if (refusals.length > 0) throw new UserError(refusals.join("\n\n"));
}

/** A preset's `preflight`: stops the run when a tenant has content in several locales and the config has no rule. */
export function checkLocales({ container }: PreflightContext): Promise<void> {
  return check(container, { checksAge: false });
}

/** `checkLocales`, which also stops at a table that v5 has not brought up to date, and at an unusable model file. */
export async function checkV5Source({ container }: PreflightContext): Promise<void> {
  container.resolve(SourceModels).fromFiles();
  await check(container, { checksAge: !container.resolve(MigrationConfig).webiny?.allowOutdatedSource });
}
