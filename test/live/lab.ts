// What probes work with: one app, two service users, and trusts made through the bare API.
import { setTimeout as sleep } from "node:timers/promises";
import { decodeJwt } from "jose";
import { requestToken } from "../../protocol/exchange/token-endpoint.ts";
import { patchBody, resourcePath, schemaUrn } from "../../protocol/admin/scim.ts";
import { generateSessionKey } from "../../protocol/exchange/session-key.ts";
import { publicKeyDer } from "../../protocol/http/signing.ts";
import { AUDIENCE } from "./signer.ts";
import { answerTo, TRUSTS, WAITING } from "./tenancy.ts";

/** Looks until it likes what it sees or OCI has had its time to settle, and gives the last look. */
export async function settled(look, accepts) {
  const deadline = Date.now() + WAITING.patience.propagation;
  for (let pause = 250; ; pause = Math.min(pause * 2, 5000)) {
    const seen = await look();
    if (accepts(seen) || Date.now() > deadline) return seen;
    await sleep(pause);
  }
}

/** Such as "accepted", "409" or "401 invalid_client". The rest of a refusal's words are no contract. */
export function outcome({ refused, status, words }) {
  return refused ? `${status} ${/^[a-z]+_[a-z_]+/.exec(words)?.[0] ?? ""}`.trim() : "accepted";
}

export class Lab {
  /** The service's own words in each refusal that a probe has met. */
  heard = new Set();
  #trusts = [];
  #made = 0;

  static async open(tenancy, signer) {
    const lab = Object.assign(new Lab(), { tenancy, signer, users: [] });
    lab.publicKey = publicKeyDer(await generateSessionKey()).toString("base64");
    lab.app = await tenancy.call("POST", "Apps", lab.appBody(`${tenancy.prefix}_probe`));
    lab.client = { clientId: lab.app.name, clientSecret: lab.app.clientSecret };
    for (const name of ["one", "two"]) {
      const body = {
        schemas: ["urn:ietf:params:scim:schemas:core:2.0:User"],
        userName: `${tenancy.prefix}-probe-${name}`,
        [schemaUrn("extension:user:User")]: { serviceUser: true },
      };
      lab.users.push(await tenancy.call("POST", "Users", body));
    }
    return lab;
  }

  appBody(name) {
    return {
      schemas: [schemaUrn("App")],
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

  #note(answer) {
    if (answer.refused) this.heard.add(`${answer.status} ${answer.words}`);
    return answer;
  }

  async ask(...request) {
    return this.#note(await this.tenancy.ask(...request));
  }

  /** A trust with an issuer of its own. Unless told otherwise, it admits the subject "probe". */
  async trust(attributes) {
    const name = `${this.tenancy.prefix}-probe-${++this.#made}`;
    const sent = {
      schemas: [schemaUrn("IdentityPropagationTrust")],
      name,
      type: "JWT",
      issuer: `https://${name}.invalid`,
      active: true,
      oauthClients: [this.client.clientId],
      publicCertificate: this.signer.certificate,
      subjectType: "User",
      allowImpersonation: true,
      impersonationServiceUsers: [this.rule("sub eq probe")],
      clientClaimName: "aud",
      clientClaimValues: [AUDIENCE],
      ...attributes,
    };
    const { id } = await this.tenancy.call("POST", TRUSTS, sent);
    this.#trusts.push(id);
    const path = resourcePath(TRUSTS, id);
    return {
      id,
      path,
      sent,
      read: () => this.tenancy.call("GET", path, undefined, { query: { attributeSets: "all" } }),
      patch: (operations, ifMatch) => this.ask("PATCH", path, patchBody(operations), { ifMatch }),
      exchange: (claims, more) => this.exchange({ iss: sent.issuer, ...claims }, more),
    };
  }

  /** A trust that has taken effect, so that a refusal from now on is an answer and not a delay. */
  async workingTrust(attributes, form) {
    const trust = await this.trust(attributes);
    const control = await settled(
      () => trust.exchange({}, { form }),
      ({ refused }) => !refused,
    );
    if (control.refused) throw new Error(`An exchange that should work was refused: ${control.words}`);
    return trust;
  }

  async exchange(claims, { form, client = this.client, jwt } = {}) {
    const fields = {
      grant_type: "urn:ietf:params:oauth:grant-type:token-exchange",
      requested_token_type: "urn:oci:token-type:oci-upst",
      subject_token_type: "jwt",
      subject_token: jwt ?? (await this.signer.sign({ sub: "probe", ...claims })),
      public_key: this.publicKey,
      ...form,
    };
    return this.#note(
      await answerTo(async () => {
        const { token } = await requestToken(this.tenancy.url, client, fields, WAITING.patience.request);
        return { claims: decodeJwt(token) };
      }),
    );
  }

  /** Between probes, since a domain holds thirty trusts at most. */
  async tidy() {
    this.heard.clear();
    for (const id of this.#trusts.splice(0)) await this.tenancy.remove(TRUSTS, id);
  }
}
