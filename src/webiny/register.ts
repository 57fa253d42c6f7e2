import type { Container } from "../di/index.ts";
import { ContextExtension } from "../pipeline/context.ts";
import { AfterLoadPresetHook } from "../pipeline/hooks.ts";
import { PipelineRunner } from "../pipeline/PipelineRunner.ts";
import { AuditLogProcessor } from "./auditLogs/AuditLogProcessor.ts";
import { sourcePk } from "./context.ts";
import { compressionHandler } from "./envelopes.ts";
import { SourceFilesImpl } from "./files/SourceFiles.ts";
import { LocalePolicyImpl } from "./locales/LocalePolicy.ts";
import { ModelProvider } from "./models/ModelProvider.ts";
import { SourceModels, SourceModelsImpl } from "./models/SourceModels.ts";
import { PageScanner } from "./pages/PageScanner.ts";
import { SitePathsImpl } from "./pages/SitePaths.ts";
import { SourcePagesImpl } from "./pages/SourcePages.ts";
import { SourceProject, SourceProjectImpl } from "./SourceProject.ts";
import { TargetProjectImpl } from "./TargetProject.ts";
import { TenantScanner } from "./tenants/TenantScanner.ts";
import { PublishedVersionsImpl } from "./transformers/addLiveField.ts";

async function defaultLocales(project: SourceProject.Interface): Promise<Map<string, string>> {
  const locales = new Map<string, string>();
  for (const tenant of await project.tenants()) locales.set(tenant, (await project.locales(tenant)).default);
  return locales;
}

function registerModels(container: Container): void {
  // A factory has the lowest precedence, so any registration of the user's replaces it.
  container.registerFactory(ModelProvider, () => container.resolve(SourceModels));
  let resolved: ModelProvider.Interface | undefined;
  const provider = (): ModelProvider.Interface => (resolved ??= container.resolve(ModelProvider));

  container.registerInstance(ContextExtension, {
    name: "modelProvider",
    valueFor: ctx => container.resolve(SourceModels).viewFor(sourcePk(ctx), provider()),
  });
  container.registerInstance(AfterLoadPresetHook, {
    async execute() {
      const [runner, models] = [container.resolve(PipelineRunner), container.resolve(SourceModels)];
      if (provider() !== models) await provider().preloadModels(await defaultLocales(container.resolve(SourceProject)));
      // A user's hook follows this one, and may ask for models.
      else if (container.resolveAll(AfterLoadPresetHook).length > 1) await models.loadRoot();
      // Asked at the first page, when customizers have added their transformers.
      let isNeeded: boolean | undefined;
      runner.lookAhead(records => {
        isNeeded ??= runner.groups().some(({ pipelines }) => pipelines.some(one => one.transformers.length > 0));
        return isNeeded ? models.loadFor(records) : undefined;
      });
    },
  });
}

export function registerWebiny(container: Container): void {
  for (const service of [
    SourceProjectImpl,
    TargetProjectImpl,
    TenantScanner,
    SourceModelsImpl,
    SourceFilesImpl,
    SourcePagesImpl,
    SitePathsImpl,
    PageScanner,
    LocalePolicyImpl,
    PublishedVersionsImpl,
    AuditLogProcessor,
  ]) {
    container.register(service).inSingletonScope();
  }
  container.registerInstance(ContextExtension, { name: "compressionHandler", valueFor: () => compressionHandler });
  registerModels(container);
}
