import { Federation } from "pulumi-oci-wif";
import { GRANT, workloadKeys, type Setting } from "./setting.ts";

export function program(setting: Setting): object {
  const { domain, keycloak: url, realm, jwksUrl, admin, principal } = setting;
  const { connections } = new Federation("ci", {
    domain,
    admin,
    ...(principal && { principal }),
    objectStorageUrl: domain,
    issuer: { kind: "keycloak", url, realm, jwksUrl },
    workloads: Object.fromEntries(workloadKeys(setting).map((key) => [key, { allow: [GRANT] }])),
  });
  return connections;
}
