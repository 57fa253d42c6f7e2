export { awsError, loseReply, RESET, STALL, STALL_BODY, startDynamoDb, unprocessed } from "./dynamodb.js";
export { fence } from "./fence.js";
export { serve, until } from "./http.js";
export { expectSameItems, plain, rows, typed } from "./items.js";
export { clusterError, startOpenSearch } from "./opensearch.js";
export { s3Error, startS3 } from "./s3.js";
export { VirtualBody } from "./s3Bodies.js";
export { addStream } from "./streams.js";
export { BIN, cleanEnv, createWorld, CREDENTIALS } from "./world.js";
