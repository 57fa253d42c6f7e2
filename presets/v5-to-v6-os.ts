import * as api from "ddb-transfer";

const document = [
  api.leaveBehindIfEmpty,
  api.applyLocalePolicy,
  api.addGsiTenant,
  api.removeLocale,
  api.fixCmePk,
  api.fixBrokenStorageKeys,
  api.transformRichText,
  api.fixLongText,
  api.encodeLongText,
  api.updateModelIds,
  api.updateOsIndex,
  api.removeFolderRevision,
  api.removeAttributes,
  api.addTransferTimestamp,
];

export default api.createTransferPreset({
  name: "v5-to-v6-os",
  description: "Migrate a Webiny v5 OpenSearch companion table to v6. Run it after v5-to-v6-ddb.",
  needs: ["source.opensearch", "target.opensearch"],
  preflight: api.checkV5Source,
  leftBehind: api.kindOfCompanionRow,
  verify: { ignore: ["_tt"], targetHasOwnRecords: true },
  follow: { refused: "it reads the companion table, and converts an entry's rows together" },

  configure({ runner, pipelineBuilderFactory: factory, container }) {
    const config = container.resolve(api.MigrationConfig);
    const pipeline = (name: string, accepts: api.RecordPredicate) =>
      factory.create({ name, scanner: api.OsScanner, processors: [api.OsProcessor] }).filter(api.createFilter(accepts));

    // The first match wins, and all of these are CMS entries.
    const pipelines = [
      pipeline("AcoSearchRecords", api.isAcoSearchRecord).blackhole(),
      pipeline("BackgroundTasks", api.isOsBackgroundTask).blackhole(),
      pipeline("MailerSettings", api.isOsMailerSettings).blackhole(),
      pipeline("FileManagerFiles", api.isFmFile).use([...document, api.updateFileKey, api.convertFileMeta]),
      pipeline("CmsEntries", api.isCmsEntry).use([
        ...document,
        api.updatePageFolderType,
        api.convertFolder,
        api.addLiveField,
        api.replaceFileUrls(config),
      ]),
    ];
    const tenants = factory
      .create({ name: "Tenants", scanner: api.TenantScanner, processors: [api.OsProcessor] })
      .use([api.toTenantDocument, api.updateOsIndex, api.addTransferTimestamp]);
    runner.register(...pipelines.map(builder => builder.build()), tenants.build());
    runner.lookAhead(api.lookAheadForCompanionRows(container));

    if (!config.webiny?.pages) return;
    const pages = factory
      .create({ name: "Pages", scanner: api.PageScanner, processors: [api.OsProcessor] })
      .use([api.applyLocalePolicy, api.toPageDocument, api.updateOsIndex, api.addTransferTimestamp]);
    runner.register(pipeline("PageBuilderDocuments", api.isPage).blackhole().build(), pages.build());
    runner.lookAhead(api.lookAheadForPages(container));
  },
});
