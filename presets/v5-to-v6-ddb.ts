import * as api from "ddb-transfer";

const { applyLocalePolicy, wrapInData, addGsiTenant, removeLocale, removeAttributes } = api;

const content = [applyLocalePolicy, wrapInData, addGsiTenant, removeLocale];
const entry = [
  ...content,
  api.fixCmePk,
  api.fixBrokenStorageKeys,
  api.transformRichText,
  api.encodeLongText,
  api.updateModelIds,
  api.removeFolderRevision,
  removeAttributes,
  api.reportOutdated,
  api.reportMissingOpenSearch,
];

const isMailerSettings: api.RecordPredicate = record => record.modelId === "mailerSettings";

const SEARCH_DOCUMENTS = {
  preset: "v5-to-v6-os",
  reason: "This project has OpenSearch, so v6 lists entries and files from their search documents.",
};

export default api.createTransferPreset({
  name: "v5-to-v6-ddb",
  description: "Migrate a Webiny v5 primary table, its files and its audit logs to v6.",
  needs: ["source.s3", "target.s3"],
  preflight: api.checkV5Source,
  leftBehind: api.kindOfV5Record,
  verify: { targetHasOwnRecords: true },
  follow: { refused: "an entry's rows are converted together, and a change to one would leave the others out of date" },
  next: ({ source }) => (source.opensearch ? SEARCH_DOCUMENTS : undefined),

  configure({ runner, pipelineBuilderFactory: factory, container }) {
    const config = container.resolve(api.MigrationConfig);
    const scanner = api.DdbScanner;
    const pipeline = (name: string, accepts: api.RecordPredicate) =>
      factory.create({ name, scanner, processors: [api.DdbProcessor] }).filter(api.createFilter(accepts));

    const auditLogs = factory
      .create({ name: "AuditLogs", scanner, processors: [api.AuditLogProcessor] })
      .filter(api.createFilter(api.isAuditLogEntry))
      .use(
        config.target.auditLog?.dynamodb?.tableName
          ? [applyLocalePolicy, api.coreFieldsTransformer, api.dataFieldsTransformer, api.storageShapeTransformer]
          : ctx => ctx.leaveBehind("Audit logs (set target.auditLog to transfer them)"),
      );
    const files = factory
      .create({ name: "FileManagerFiles", scanner, processors: [api.DdbProcessor, api.S3Processor] })
      .filter(api.createFilter(api.isFmFile))
      .use([...entry, api.updateFileKey, api.createMetadata, api.extractImageMetadata]);

    // The first match wins, and many of these are CMS entries too.
    const pipelines = [
      pipeline("MigrationRecords", api.isMigrationRecord).blackhole(),
      auditLogs,
      pipeline("AcoSearchRecordsPage", api.isAcoSearchRecord).blackhole(),
      pipeline("ContentModelGroups", api.isCmsGroup).use([...content, api.keepTargetGroup, removeAttributes]),
      pipeline("BackgroundTasks", api.isBackgroundTask).blackhole(),
      pipeline("FileManagerSettings", api.byType("fm.settings")).use([wrapInData, api.migrateFileManagerSettings]),
      files,
      pipeline("MailerSettings", record => isMailerSettings(record) && record.SK === "L").use([
        applyLocalePolicy,
        wrapInData,
        api.migrateMailerSettings,
      ]),
      pipeline("MailerSettingsRevisions", isMailerSettings).blackhole(),
      pipeline("SecurityGroups", api.isMigratedRole).use([
        api.keepTargetRole,
        wrapInData,
        addGsiTenant,
        api.groupsToRoles,
        api.transformPermissions,
        api.updatePagePermissions,
        removeAttributes,
      ]),
      pipeline("SecurityTeams", api.isSecurityTeam).use([wrapInData, addGsiTenant, api.assignRoles, removeAttributes]),
      pipeline("CmsModels", api.isCmsModel).use([
        ...content,
        api.transformModelGroup,
        api.renameFieldAttributes,
        api.renameRenderers,
        api.renameModelTags,
        api.reportOutdated,
        removeAttributes,
      ]),
      pipeline("FolderPermissions", api.isFlpRecord).use([
        ...content,
        removeAttributes,
        api.updateFlpIds,
        api.updatePageFolderType,
        api.updateFlpTeams,
      ]),
      pipeline("CmsEntries", api.isCmsEntry).use([
        ...entry,
        api.updatePageFolderType,
        api.convertFolder,
        api.addLiveField,
        api.replaceFileUrls(config),
      ]),
      pipeline("AdminUsers", api.isAdminUser).use(
        config.webiny?.adminUsers ? [wrapInData, addGsiTenant, api.assignRoles] : api.leaveBehindByKind,
      ),
      pipeline("FormBuilderRecords", api.isFormBuilderRecord).use(api.leaveBehindByKind),
      pipeline("Tenants", api.isSubTenant).use([
        wrapInData,
        addGsiTenant,
        api.addTenantType,
        api.markTenantInstalled,
        api.addTenantEntry,
      ]),
      pipeline("ApiKeys", api.isApiKey).use(api.leaveBehindByKind),
    ];
    if (config.webiny?.pages) {
      pipelines.push(
        pipeline("Pages", api.isPage).use([applyLocalePolicy, api.convertPage]),
        pipeline("PagePaths", api.isPagePath).blackhole(),
      );
      runner.lookAhead(api.lookAheadForPages(container));
    }
    runner.register(...pipelines.map(builder => builder.build()));
    runner.lookAhead(api.lookAheadForEntries(container)).lookAhead(api.lookAheadForFiles(container));
  },
});
