import type { Entra } from "../../entra/index.ts";
import type { FederatedCredential } from "../../entra/records.ts";
import { each, list, map, pick, string } from "../bridge/schema.ts";
import type { Props, ResourceType } from "../bridge/schema.ts";
import { applicationId, lastSegment, objectIdIn, writableApplication } from "./access.ts";

const RFC_3339 = /^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d+)?(Z|[+-]\d\d:\d\d)$/;
const PASSWORD = ["displayName", "startDate", "endDate"];
const CREDENTIAL = ["displayName", "description", "issuer", "subject", "audiences"];

// Compared as text with what Graph gives back, so a fraction or an offset replaces the secret on every run.
const date = string({
  computed: true,
  replaces: true,
  validate: (value: string) =>
    RFC_3339.test(value) && !isNaN(Date.parse(value)) ? undefined : `expected a valid RFC3339 date, got "${value}"`,
});

export const password: ResourceType<Entra> = {
  fields: {
    applicationId,
    displayName: string({ computed: true, replaces: true }),
    ...each(["startDate", "endDate"], date),
    // Accepted and without effect, as in the real plugin.
    endDateRelative: string({ replaces: true }),
    rotateWhenChanged: map({ replaces: true }),
    keyId: string({ output: true }),
    value: string({ output: true, secret: true }),
  },
  async create(entra, planned) {
    const { objectId } = writableApplication(entra, planned.applicationId);
    const added = entra.directory.addPassword(objectId, { ...pick(planned, PASSWORD), maxDays: entra.maxSecretDays });
    return { ...pick(added, ["keyId", "value", ...PASSWORD]), id: `${objectId}/password/${added.keyId}` };
  },
  async read(entra, { id }) {
    const found = entra.directory.application(objectIdIn(id))?.passwords.find((it) => it.keyId === lastSegment(id));
    return found && pick(found, ["keyId", ...PASSWORD]);
  },
  async delete(entra, { id }) {
    entra.directory.removePassword(writableApplication(entra, id).objectId, lastSegment(id));
  },
};

function credentialState(objectId: string, credential: FederatedCredential): Props {
  return {
    ...pick(credential, CREDENTIAL),
    id: `${objectId}/federatedIdentityCredential/${credential.id}`,
    applicationId: `/applications/${objectId}`,
    credentialId: credential.id,
  };
}

async function putCredential(entra: Entra, planned: Props): Promise<Props> {
  const { objectId } = writableApplication(entra, planned.applicationId);
  const credential = pick(planned, CREDENTIAL) as Omit<FederatedCredential, "id">;
  const id = planned.credentialId as string | undefined;
  return credentialState(objectId, entra.directory.putFederatedCredential(objectId, credential, id));
}

export const federatedCredential: ResourceType<Entra> = {
  fields: {
    applicationId,
    displayName: string({
      required: true,
      replaces: true,
      validate: (name: string) => (name && name.length <= 120 ? undefined : "expected 1 to 120 characters"),
    }),
    ...each(["issuer", "subject"], string({ required: true })),
    audiences: list(string(), {
      required: true,
      validate: (audiences: unknown[]) => (audiences.length > 1 ? "supports 1 item maximum" : undefined),
    }),
    description: string(),
    credentialId: string({ output: true }),
  },
  create: putCredential,
  update: putCredential,
  async read(entra, { id }) {
    const credentials = entra.directory.application(objectIdIn(id))?.federatedCredentials;
    const found = credentials?.find((it) => it.id === lastSegment(id));
    return found && credentialState(objectIdIn(id), found);
  },
  async delete(entra, { id }) {
    entra.directory.removeFederatedCredential(writableApplication(entra, id).objectId, lastSegment(id));
  },
};
