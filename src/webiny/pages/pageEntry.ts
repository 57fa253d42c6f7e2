import { MigrationConfig } from "../../config/MigrationConfig.ts";
import type { Container } from "../../di/index.ts";
import { forEachConcurrently } from "../../support/concurrency.ts";
import { gzipJson } from "../envelopes.ts";
import { isText, tenantOf, type Attributes, type Scope } from "../records.ts";
import { urlReplacer } from "../richText/replaceUrls.ts";
import { SourceProject } from "../SourceProject.ts";
import { Conversion } from "./content/Conversion.ts";
import { convertContent } from "./content/convertContent.ts";
import { toDocument } from "./content/V6Document.ts";
import type { PageKey } from "./pageKeys.ts";
import { pageProperties } from "./pageProperties.ts";
import { pageSettings } from "./settings.ts";
import { HOME_PATH, SitePaths } from "./SitePaths.ts";
import { SourcePages, type PageHistory } from "./SourcePages.ts";

const FILES_AT_ONCE = 16;

export interface ConvertedPage {
  /** The `data` of v6's entry. */
  readonly entry: Attributes;
  readonly path: string;
  readonly conversion: Conversion;
}

/** A page keeps only an image's id and address. v6's editor shows the rest, which the File Manager knows. */
function completeFiles(files: Attributes[], scope: Scope, project: SourceProject.Interface): Promise<void> {
  return forEachConcurrently(files, FILES_AT_ONCE, async file => {
    const values = (file.id && (await project.latest(scope, file.id))?.values) || {};
    file.name = values["text@name"] ?? file.src.split("/").at(-1);
    file.size = values["number@size"];
    file.mimeType = values["text@type"];
    file.width = values["object@meta"]?.["number@width"];
    file.height = values["object@meta"]?.["number@height"];
  });
}

function datesAndAuthors(page: Attributes, history: PageHistory): Attributes {
  const { createdOn, savedOn = createdOn, publishedOn = null, createdBy, ownedBy } = page;
  return {
    createdOn: history.createdOn ?? createdOn,
    createdBy: ownedBy ?? createdBy,
    savedOn,
    savedBy: createdBy,
    firstPublishedOn: history.firstPublishedOn ?? publishedOn,
    lastPublishedOn: history.lastPublishedOn ?? publishedOn,
    revisionCreatedOn: createdOn,
    revisionCreatedBy: createdBy,
    revisionSavedOn: savedOn,
    revisionSavedBy: createdBy,
    revisionFirstPublishedOn: publishedOn,
    revisionLastPublishedOn: publishedOn,
  };
}

/** Converts one row of a page. `key` is its key in v5, and `page` the row with the tenant that it goes to. */
export async function pageEntry(page: Attributes, key: PageKey, container: Container): Promise<ConvertedPage> {
  const { pid, scope } = key;
  const { version } = page;
  if (!Number.isInteger(version) || version < 1) throw new Error("The page has no valid version.");
  if (!isText(page.path)) throw new Error("The page has no path.");
  const config = container.resolve(MigrationConfig);
  const [pages, settings] = [container.resolve(SourcePages), pageSettings(config)];
  const [history, isHome] = await Promise.all([pages.history(key), container.resolve(SitePaths).isHome(key)]);

  const conversion = new Conversion(settings, urlReplacer(config.fileUrls));
  const library = { template: pages.template.bind(pages, scope), block: pages.block.bind(pages, scope) };
  const root = await convertContent(page.content, library, conversion);
  if (page.dataBindings?.length > 0) conversion.losses.add("data bindings", page.dataBindings);
  const path = isHome ? HOME_PATH : page.path;
  const properties = pageProperties(page, path, conversion);
  await completeFiles(conversion.files, scope, container.resolve(SourceProject));
  const { elements, bindings } = toDocument(root, pid);

  // Older releases also had statuses for reviews.
  const status = page.status === "published" || page.status === "unpublished" ? page.status : "draft";
  const entry = {
    id: `${pid}#${String(version).padStart(4, "0")}`,
    entryId: pid,
    modelId: settings.modelId,
    tenant: tenantOf(page),
    version,
    status,
    locked: status !== "draft",
    location: { folderId: history.folderId },
    live: history.publishedVersion ? { version: history.publishedVersion } : null,
    ...datesAndAuthors(page, history),
    values: {
      "searchable-json@properties": properties,
      "searchable-json@metadata": { documentType: "page", pageType: "static" },
      "searchable-json@extensions": {},
      "json@elements": gzipJson(elements),
      "json@bindings": gzipJson(bindings),
    },
  };
  return { entry, path, conversion };
}
