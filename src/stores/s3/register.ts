import { Delivery } from "../../delivery/Delivery.ts";
import type { Container } from "../../di/index.ts";
import { S3Clients, S3ClientsImpl, SourceS3Client, TargetS3Client } from "./S3Client.ts";
import { S3Processor } from "./S3Processor.ts";

export function registerS3(container: Container): void {
  for (const service of [S3ClientsImpl, S3Processor]) container.register(service).inSingletonScope();
  container.registerFactory(SourceS3Client, () => container.resolve(S3Clients).open("source"));
  container.registerFactory(TargetS3Client, () => {
    container.resolve(Delivery).noteLookUp();
    return container.resolve(S3Clients).open("target");
  });
}
