import { readFileSync } from "node:fs";
import { join } from "node:path";
import { type INamespace, Root, type Type } from "protobufjs/light";
import { PACKAGE_ROOT } from "../../common/package-root";

export const WRITE_SERVICE = "google.cloud.bigquery.storage.v1.BigQueryWrite";
export const STORAGE_ERROR_TRAILER = "google.cloud.bigquery.storage.v1.storageerror-bin";

/** The messages of protos/, as the build compiled them. */
export const protocol: Root = Root.fromJSON(
  JSON.parse(readFileSync(join(PACKAGE_ROOT, "protos/write-api.json"), "utf8")) as INamespace,
);

export function messageType(name: string): Type {
  return protocol.lookupType(`google.cloud.bigquery.storage.v1.${name}`);
}
