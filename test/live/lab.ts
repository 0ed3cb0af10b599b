// What probes work with: one app, two service users, and trusts made through the bare API.
import { outcome, Refused, required } from "./http.ts";
import { AUDIENCE } from "./signer.ts";
import { patchOf, schema, TRUSTS } from "./tenancy.ts";
import { exchange } from "./workload.ts";

export const now = () => Math.floor(Date.now() / 1000);
export const isRefusal = (found) => /^\d{3}/.test(found);
export const lifeOf = (answer) =>
  answer.refused ? outcome(answer) : `${Math.round((answer.claims.exp - now()) / 60)} minutes`;

/** PATCH operations that set these attributes. Undefined removes one. */
export const setting = (values) =>
  Object.entries(values).map(([path, value]) => ({ op: value === undefined ? "remove" : "replace", path, value }));

/** How far `attempt` gets with ever larger sizes. */
export async function largest(sizes, attempt) {
  let held = 0;
  for (const size of sizes) {
    if ((await attempt(size)) !== "accepted") return `${held}, but not ${size}`;
    held = size;
  }
  return `${held} or more`;
}

/** For a probe to which "OCI will not even store that" is an answer. */
export const orRefusal = (run) => (lab) =>
  run(lab).catch((failure) => {
    if (failure instanceof Refused && failure.answer.status === 400)
      return `refused beforehand: ${outcome(failure.answer)}`;
    throw failure;
  });

/** An attribute without what a server may change: the order of a list, what it adds to an entry, and PEM's wrapping. */
function essence(value) {
  if (typeof value === "string") return value.replace(/-----[\w ]+-----|\r?\n/g, "");
  if (!Array.isArray(value)) return String(value ?? "");
  const entries = value.map((one) =>
    typeof one === "string" ? one : `${one.rule ?? one.key ?? one.name}=${one.value}`,
  );
  return entries.sort().join("\n");
}

export const isSame = (one, other) => essence(one) === essence(other);

export class Lab {
  static async open({ tenancy, signer }) {
    const lab = Object.assign(new Lab(), { tenancy, signer });
    lab.app = await tenancy.call("POST", "Apps", lab.appBody(`${tenancy.prefix}_probe`));
    lab.client = { clientId: lab.app.name, clientSecret: lab.app.clientSecret };
    lab.users = [await tenancy.createUser(), await tenancy.createUser()];
    return lab;
  }

  appBody(name) {
    return {
      schemas: [schema("App")],
      name,
      displayName: name,
      basedOnTemplate: { value: "CustomWebAppTemplateId" },
      isOAuthClient: true,
      clientType: "confidential",
      allowedGrants: ["client_credentials"],
      active: true,
    };
  }

  rule = (rule, user = 0) => ({ rule, value: this.users[user].id });

  /** A trust with an issuer of its own. Unless told otherwise, it admits the subject "probe". `form` is for its exchanges. */
  async trust(attributes, form) {
    const { tenancy, signer } = this;
    const name = tenancy.newName("trust");
    const sent = {
      schemas: [schema("IdentityPropagationTrust")],
      name,
      type: "JWT",
      issuer: `https://${name}.invalid`,
      active: true,
      oauthClients: [this.client.clientId],
      publicCertificate: signer.certificate,
      subjectType: "User",
      allowImpersonation: true,
      impersonationServiceUsers: [this.rule("sub eq probe")],
      clientClaimName: "aud",
      clientClaimValues: [AUDIENCE],
      ...attributes,
    };
    const { id } = await tenancy.call("POST", TRUSTS, sent);
    const path = `${TRUSTS}/${id}`;
    const read = () => tenancy.call("GET", path, undefined, { query: { attributeSets: "all" } });
    const patch = (operations, ifMatch) => tenancy.ask("PATCH", path, patchOf(...operations), { ifMatch });

    /** "accepted" only if a read then shows what was asked for. A scalar that is removed may fall back to a default. */
    async function change(values) {
      const answer = await patch(setting(values));
      if (answer.refused) return outcome(answer);
      const isReset = (name, seen) => typeof seen !== "object" && name in sent && !isSame(seen, sent[name]);
      const shows = (seen) =>
        Object.entries(values).every(
          ([name, value]) => isSame(seen[name], value) || (value === undefined && isReset(name, seen[name])),
        );
      return shows(await tenancy.settled(read, shows)) ? "accepted" : "ignored";
    }

    const exchangeAt = async (claims, { client = this.client, jwt, ...more } = {}) => {
      jwt ??= await signer.sign({ iss: sent.issuer, sub: "probe", ...claims });
      return exchange(tenancy.settings.domainUrl, client, jwt, { ...form, ...more.form });
    };
    return { id, path, sent, read, patch, change, exchange: exchangeAt };
  }

  /** A trust that has taken effect, so that a refusal from now on is an answer and not a delay. */
  async workingTrust(attributes, form) {
    const trust = await this.trust(attributes, form);
    const control = await this.tenancy.untilAccepted(trust.exchange);
    return { ...trust, session: required("An exchange that should work", control) };
  }
}
