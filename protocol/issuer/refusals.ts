import { WifError } from "../errors.ts";
import { HttpError } from "../http/http.ts";
import { passingFault, type Condition } from "../http/retry.ts";

interface Refusal {
  cause: string;
  fix: string;
  /** Set where the same answer also comes while a change is on its way. */
  waitFor?: Condition;
}

const replicating = (cause: string, fix: string): Refusal => ({ cause, fix, waitFor: "replication" });
const passing: Refusal = { cause: "Entra ID is failing for the moment", fix: "Run again later.", waitFor: "outage" };
const noFederatedCredential = replicating(
  "No federated credential of the app matches the workload's token",
  "Make the issuer, subject and audience in federatedCredential exactly those of the token.",
);
const mismatch = (cause: string, arg: string, claim: string): Refusal => ({
  cause,
  fix: `Set federatedCredential.${arg} to the token's ${claim}, exactly. If you have just done so, run again in a few minutes.`,
});

/** By AADSTS number. */
const ENTRA: Record<string, Refusal> = {
  7000215: replicating(
    "The client secret is wrong",
    "Use the secret's value, not its id; change secretVersion for a new one.",
  ),
  700016: replicating("The client app is not in this tenant", "Check the client id and tenantId."),
  70021: noFederatedCredential,
  700213: noFederatedCredential,
  70025: replicating(
    "The app has no federated credential",
    "Give the workload a federatedCredential; `pulumi up --refresh` restores one that was deleted.",
  ),
  700211: mismatch("The app's federated credential is for another issuer", "issuer", "iss"),
  700212: mismatch("The app's federated credential is for another audience", "audience", "aud"),
  7002138: mismatch("The subject of the app's federated credential differs in upper and lower case", "subject", "sub"),
  500011: replicating(
    "The tenant has no API with this identifier URI",
    "Give the API app the URI api://<client-id> and a service principal; `pulumi up --refresh` restores them.",
  ),
  7000229: replicating("The client app has no service principal", "Create one for it in this tenant."),
  501051: replicating("The client is not assigned to the API's role", "Assign its service principal to the app role."),
  90006: passing,
  90024: passing,
  90033: passing,
  50033: passing,
  7000222: {
    cause: "The client secret has expired",
    fix: "Change the workload's secretVersion, move its secretExpiresAt if it has one, and run `pulumi up`.",
  },
  7000112: { cause: "The client app is disabled", fix: "Enable its service principal." },
  7000218: { cause: "The request had no secret or assertion", fix: "Export the connection again, with its secrets." },
  90002: { cause: "The tenant does not exist in this cloud", fix: "Check tenantId and cloud." },
  900144: { cause: "The request lacks a parameter", fix: "Send client_id, grant_type and scope." },
  700022: { cause: "The scope names several APIs", fix: "Ask for api://<client-id>/.default alone." },
  90009: { cause: "An app asked for a token for itself by URI", fix: "Ask for <client-id>/.default, without api://." },
};

/** By their words: Keycloak's, and last that of Azure's managed identity service. */
const OTHERS: [RegExp, Refusal][] = [
  [
    /Client not enabled to retrieve service account/,
    { cause: "The client's service account is disabled", fix: "Switch on Service accounts roles for the client." },
  ],
  [
    /Public client not allowed/,
    { cause: "The client is public", fix: "Switch on Client authentication and Service accounts roles." },
  ],
  [
    /Invalid client or Invalid client credentials/,
    {
      cause: "The issuer's client is unknown or disabled, or its secret is wrong",
      fix: "Check the client in Keycloak; `pulumi up --refresh` picks up a secret that was changed there.",
    },
  ],
  [/User '.*' disabled/, { cause: "The client's service-account user is disabled", fix: "Enable that user." }],
  [
    /Realm does not exist|Unable to find matching target resource/,
    { cause: "Keycloak has no realm at this URL", fix: "Check the realm's name, and whether the URL needs /auth." },
  ],
  [
    /Identity not found/,
    {
      cause: "This machine does not have the workload's managed identity",
      fix: "Assign the identity to the machine. On AKS, give the workload a federatedCredential in place of principalId.",
    },
  ],
];

function recognise({ words }: HttpError): Refusal | undefined {
  return ENTRA[/AADSTS(\d+)/.exec(words)?.[1] ?? ""] ?? OTHERS.find(([pattern]) => pattern.test(words))?.[1];
}

export function issuerCondition(failure: unknown): Condition | undefined {
  return (failure instanceof HttpError && recognise(failure)?.waitFor) || passingFault(failure);
}

/** Turns an issuer's refusal into its cause and fix. Other failures pass through. */
export function explainIssuerRefusal(failure: unknown): unknown {
  if (!(failure instanceof HttpError) || failure.status === undefined) return failure;
  const { cause, fix } = recognise(failure) ?? { cause: "No token was issued", fix: failure.finding.fix };
  return new WifError("issuer-refused", `${cause}. ${failure.finding.message}`, fix, { cause: failure });
}
