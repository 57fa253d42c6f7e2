import { expect, test } from "vitest";
import * as api from "../../src/index.ts";

const OF_DATA_TRANSFER = `
  AfterLoadPresetHook AfterTransferHook AuditLogProcessor BeforeLoadPresetHook BeforeTransferHook DdbProcessor
  DdbScanner IndexConfigurationProvider MigrationConfig ModelProvider OpenSearchClient OsProcessor OsScanner
  PipelineCustomizer Processor S3Processor SourceDynamoDbClient SourceS3Client TargetDynamoDbClient TargetS3Client
  addGsiTenant addLiveField addTransferTimestamp byIncludesModelId byType byTypePrefix copyFileToTarget
  coreFieldsTransformer createConfig createDdbTransformer createFilter createMetadata createOsTransformer
  createTransferPreset createTransformer dataFieldsTransformer extractImageMetadata findPackageRoot
  fixBrokenStorageKeys fixCmePk fixLongText fromAwsCredentialChain fromAwsProfile fromEnv groupsToRoles
  initDataTransfer isAcoSearchRecord isAdminUser isAuditLogEntry isBackgroundTask isBuiltInSecurityRole isCmsEntry
  isCmsGroup isCmsModel isComposite isDecorator isFlpRecord isFmFile isFormBuilderRecord isMigrationRecord isOsBackgroundTask
  isOsMailerSettings isSecurityTeam loadEnv migrateFileManagerSettings migrateMailerSettings migrationConfigSchema
  numberFromEnv removeAttributes removeFolderRevision removeLocale removeTenant renameFieldAttributes
  replaceFileUrls storageShapeTransformer transformModelGroup transformPermissions transformRichText updateFlpIds
  updateModelIds updateOsIndex wrapInData
`;

const OWN = `
  Abstraction Commands Container DynamoSearchProcessor Logger NumberValue Scanner SearchIndexProcessor
  TransferContext UserError addTenantType applyLocalePolicy assignRoles checkLocales createComposite
  createDecorator createImplementation dropAttributes encodeLongText isApiKey isTenant kindOfCompanionRow
  kindOfV5Record leaveBehindByKind leaveBehindIfEmpty lookAheadForCompanionRows lookAheadForEntries
  lookAheadForFiles pseudonymizeAttributes replaceAttributes replaceIndexPrefix
`;

// Whatever is exported is a promise, and several modules are exported whole.
test("the package exports these names and no others", () => {
  expect(Object.keys(api).sort()).toEqual((OF_DATA_TRANSFER + OWN).trim().split(/\s+/).sort());
});
