// The examples name this client of Oracle's SDK. Its credentials, which are what they show, keep Oracle's own type.
declare module "oci-objectstorage" {
  import type { AuthParams } from "oci-common";

  export class ObjectStorageClient {
    constructor(params: AuthParams);
    regionId: string;
    getNamespace(request: { compartmentId?: string }): Promise<{ value: string }>;
  }
}
