import { conformsAsTarget } from "./conformance.js";
import * as stores from "./stores.js";

conformsAsTarget("a table", stores.table);
conformsAsTarget("a bucket", stores.bucket);
conformsAsTarget("an OpenSearch index", stores.openSearch);
conformsAsTarget("a DynamoSearch index", stores.dynamoSearch);
conformsAsTarget("an export", stores.exported, { appends: true });
conformsAsTarget("a file", stores.file, { appends: true, isWholeOrAbsent: true });
conformsAsTarget("the manual's example", stores.example);
