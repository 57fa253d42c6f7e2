import { expect, test } from "vitest";
import * as api from "../../src/index.ts";

const OF_DATA_TRANSFER = `
  AfterLoadPresetHook AfterTransferHook AuditLogProcessor BeforeLoadPresetHook BeforeTransferHook DdbProcessor
  DdbScanner IndexConfigurationProvider MigrationConfig ModelProvider OpenSearchClient OsProcessor OsScanner
  PipelineCustomizer Processor S3Processor SourceDynamoDbClient SourceS3Client TargetDynamoDbClient TargetS3Client
  addGsiTenant addLiveField addTransferTimestamp byIncludesModelId byType byTypePrefix cmsEntryTransformers
  copyFileToTarget coreFieldsTransformer createConfig createDdbTransformer createFilter createMetadata
  createOsTransformer createTransferPreset createTransformer dataFieldsTransformer extractImageMetadata
  findPackageRoot fixBrokenStorageKeys fixCmePk fixLongText fromAwsCredentialChain fromAwsProfile fromEnv
  groupsToRoles initDataTransfer isAcoSearchRecord isAdminUser isAuditLogEntry isBackgroundTask
  isBuiltInSecurityRole isCmsEntry isCmsGroup isCmsModel isComposite isDecorator isFlpRecord isFmFile
  isFormBuilderRecord isMigrationRecord isOsBackgroundTask isOsMailerSettings isSecurityTeam loadEnv
  migrateFileManagerSettings migrateMailerSettings migrationConfigSchema numberFromEnv osCmsEntryTransformers
  removeAttributes removeFolderRevision removeLocale removeTenant renameFieldAttributes replaceFileUrls
  storageShapeTransformer transformModelGroup transformPermissions transformRichText updateFlpIds updateModelIds
  updateOsIndex wrapInData
`;

const OWN = `
  Abstraction Commands Container DynamoSearchProcessor Logger NumberValue PageScanner Scanner SearchIndexProcessor
  TenantScanner TransferContext UserError addTenantEntry addTenantType applyLocalePolicy assignRoles checkLocales
  checkV5Source convertFileMeta convertFolder convertPage createComposite createDecorator createImplementation
  createTargetProcessor dropAttributes encodeLongText isApiKey isMigratedRole isPage isPagePath isSubTenant
  isTenant keepTargetGroup keepTargetRole kindOfCompanionRow kindOfV5Record leaveBehindByKind leaveBehindIfEmpty
  liveFieldRepair refuseV5Table
  lookAheadForCompanionRows lookAheadForEntries lookAheadForFiles lookAheadForPages markTenantInstalled
  pseudonymizeAttributes renameModelTags renameRenderers replaceAttributes replaceIndexPrefix
  reportMissingOpenSearch reportOutdated toPageDocument toTenantDocument updateFileKey updateFlpTeams
  updatePageFolderType updatePagePermissions transfer verify
`;

// Whatever is exported is a promise, and several modules are exported whole.
test("the package exports these names and no others", () => {
  expect(Object.keys(api).sort()).toEqual((OF_DATA_TRANSFER + OWN).trim().split(/\s+/).sort());
});
