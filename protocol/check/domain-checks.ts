import type { DomainUser } from "../admin/users.ts";
import { howToSwitchOn } from "../admin/switched-off.ts";
import { error } from "../findings.ts";
import type { JsonObject } from "../formats/json.ts";
import { quote, quoteAll } from "../formats/text.ts";
import { auditDuplicates } from "../trust/audit/audit.ts";
import type { StoredTrust } from "../trust/model.ts";
import { rulesMet } from "./claim-checks.ts";
import type { DomainView } from "./domain-view.ts";
import { issuerDifference, issuerFix } from "./near-miss.ts";
import { clientPrivileges, userPrivileges } from "./privileges.ts";
import { adding, found, passed, skipped, type Outcome } from "./steps.ts";

/** The issuer's own trust, else one that was probably meant for it. */
export function trustFor(issuer: string, trusts: StoredTrust[]): StoredTrust | undefined {
  const exact = trusts.filter((trust) => trust.issuer === issuer);
  return (
    exact.find(({ active }) => active) ?? exact[0] ?? trusts.find((trust) => issuerDifference(trust.issuer, issuer))
  );
}

export function checkIssuer(iss: unknown, expected: string): Outcome {
  if (iss === expected) return passed(quote(iss));
  const difference = typeof iss === "string" && issuerDifference(iss, expected);
  const message = `The token's iss is ${quote(iss)}, and the trust's issuer is ${quote(expected)}.`;
  const fix = issuerFix(String(iss), expected);
  return found(error("trust-issuer-mismatch", difference ? `${message} They differ in ${difference}.` : message, fix));
}

export function checkOneTrust(issuer: string, trusts: StoredTrust[]): Outcome {
  const exact = trusts.filter((trust) => trust.issuer === issuer);
  const type = exact[0]?.type ?? "JWT";
  if (exact.length === 1 && type.toUpperCase() !== "JWT") {
    const message = `The trust for the issuer ${quote(issuer)} is of type ${quote(type)}.`;
    return found(error("trust-not-found", message, "Replace it with a trust of type JWT."));
  }
  if (exact.length > 0) return { findings: auditDuplicates(exact), detail: quote(exact[0]?.name) };
  if (trustFor(issuer, trusts)) return skipped("only a near miss exists");
  const others = quoteAll(trusts.map((trust) => trust.issuer));
  const message = `The domain has no trust for the issuer ${quote(issuer)}. Its trusts are for: ${others}.`;
  return found(error("trust-not-found", message, "Create one, or check that this is the right domain."));
}

export async function checkClientListed(view: DomainView, trust: StoredTrust, clientId: string): Promise<Outcome> {
  const { oauthClients = [] } = trust;
  if (oauthClients.includes(clientId)) return passed(quote(clientId));
  const app = await view.appByClientId(clientId);
  if (app && oauthClients.includes(app.id)) {
    const message = `The trust lists the app's id, ${quote(app.id)}, where its client id belongs.`;
    return found(error("client-is-app-id", message, `List ${quote(app.name)} in oauthClients.`));
  }
  const meant = app ?? (await view.appById(clientId));
  if (meant && oauthClients.includes(meant.name)) return passed(quote(meant.name));
  const message = `The trust lists ${quoteAll(oauthClients)}, and not the client ${quote(clientId)}.`;
  return found(error("client-not-in-trust", message, "Add the client id to the trust's oauthClients."));
}

export async function checkClientActive(view: DomainView, clientId: string): Promise<Outcome> {
  const app = await view.appByClientId(clientId);
  if (app?.active) return passed();
  if (app) {
    const fix = howToSwitchOn("app");
    return found(error("client-inactive", `The app of the client ${quote(clientId)} is not active.`, fix));
  }
  const meant = await view.appById(clientId);
  return found(
    meant
      ? error("client-is-app-id", `${quote(clientId)} is an app's id, not its client id.`, `Use ${quote(meant.name)}.`)
      : error("client-rejected", `The domain has no client ${quote(clientId)}.`, "Check its spelling, and the domain."),
  );
}

/** Whether the client can make the exchange, and nothing else. */
export async function checkClient(view: DomainView, clientId: string): Promise<Outcome> {
  const app = await view.appByClientId(clientId);
  return adding(await checkClientActive(view, clientId), app && clientPrivileges(app));
}

/** Checks the user that these claims lead to. */
export async function checkUser(view: DomainView, trust: StoredTrust, claims: JsonObject): Promise<Outcome> {
  if (trust.subjectType === "Resource") return skipped("a resource principal has no user");
  if (trust.allowImpersonation) {
    const id = rulesMet(trust, claims)[0]?.value;
    if (id === undefined) return skipped("no rule leads to one");
    if (id.startsWith("ocid1.")) return skipped("the rule names it by OCID");
    const user = (await view.impersonatedUsers(trust))?.find((one) => one.id === id);
    return adding(checkFoundUser(user, id, true), user && userPrivileges(user));
  }
  const name = claims[trust.subjectClaimName ?? "sub"];
  if (typeof name !== "string") return skipped("the token names none");
  if ((trust.subjectMappingAttribute ?? "userName") !== "userName") return skipped("it is not mapped by userName");
  const user = await view.mappedUser(trust, name);
  return adding(checkFoundUser(user, name, false), user && userPrivileges(user));
}

export function checkFoundUser(user: DomainUser | undefined, asked: string, impersonated: boolean): Outcome {
  if (!user) {
    const fix = impersonated
      ? "Point the rule at the user's current id: a recreated user has a new one."
      : "Create the user.";
    return found(
      error("user-not-found", `The domain has no user ${impersonated ? "with the id " : ""}${quote(asked)}.`, fix),
    );
  }
  const name = quote(user.userName);
  if (impersonated && !user.serviceUser) {
    const fix = "Create a service user and use that instead: an ordinary user cannot be turned into one.";
    return found(
      error("user-not-service-user", `${name} is an ordinary user, and a rule can lead only to a service user.`, fix),
    );
  }
  return user.active
    ? passed(name)
    : found(error("user-inactive", `The user ${name} is not active.`, howToSwitchOn("user")));
}
