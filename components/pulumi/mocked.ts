import type * as pulumi from "@pulumi/pulumi";
import { providersWillRun } from "./run.ts";

/** Users' mocks seldom make up an OCID, and `undefined` would end up in the text of a statement. */
export function ocidEvenIfMocked(kind: string, ocid: pulumi.Output<string>): pulumi.Output<string> {
  return providersWillRun() ? ocid : ocid.apply((given?: string) => given ?? `ocid1.${kind}.oc1..mocked`);
}
