// Questions about the token exchange. live.test.ts says what a probe consists of.
import { resourcePath, schemaUrn } from "../../protocol/admin/scim.ts";
import { listRecords, readCapture, setCapture } from "../../protocol/admin/diagnostics.ts";
import { outcome, settled } from "./lab.ts";
import { AUDIENCE } from "./signer.ts";

const now = () => Math.floor(Date.now() / 1000);
const minutesLeft = ({ exp }) => `${Math.round((exp - now()) / 60)} minutes`;
const untilRefused = (exchange) => settled(exchange, ({ refused }) => refused);
const untilAccepted = (exchange) => settled(exchange, ({ refused }) => !refused);

/** What a working trust says to a token with these claims. */
const withClaims = (claims) => async (lab) => outcome(await (await lab.workingTrust()).exchange(claims()));

/** Whether the rule lets this subject in. */
const withRule = (rule, sub) => async (lab) => {
  const trust = await lab.workingTrust({ impersonationServiceUsers: [lab.rule("sub eq probe"), lab.rule(rule, 1)] });
  return outcome(await trust.exchange({ sub }));
};

export const EXCHANGE_PROBES = [
  ...[
    ["a bare value with : / and @", "sub eq repo:acme@1/api@2:ref", "repo:acme@1/api@2:ref"],
    ["a * at the end", "sub eq team-*", "team-a"],
    ["co", "sub co eam", "team-a"],
  ].map(([what, rule, sub]) => ({
    question: `Does a rule with ${what} match?`,
    assumed: "accepted",
    needed: true,
    run: withRule(rule, sub),
  })),
  {
    question: "Does a rule's value match in single quotes?",
    assumed: "401 unauthorized_client",
    run: withRule("sub eq 'quoted'", "quoted"),
  },
  {
    question: "Does a rule's value match in double quotes?",
    assumed: "401 unauthorized_client",
    run: withRule('sub eq "quoted"', "quoted"),
  },
  {
    question: "Does a rule's value match in another case?",
    assumed: "401 unauthorized_client",
    needed: (found) => found !== "accepted",
    run: withRule("sub eq lower", "LOWER"),
  },
  {
    question: "Which of two rules that both match wins?",
    assumed: "the first that a read shows",
    async run(lab) {
      const rules = [lab.rule("sub eq probe"), lab.rule("sub eq pro*", 1)];
      const winners = [];
      for (const sent of [rules, rules.toReversed()]) {
        const trust = await lab.workingTrust({ impersonationServiceUsers: sent });
        const { claims } = await untilAccepted(trust.exchange);
        const { id } = lab.users.find(({ ocid }) => ocid === claims.sub);
        const [read] = (await trust.read()).impersonationServiceUsers;
        winners.push({ sent: sent[0].value === id, read: read.value === id });
      }
      if (winners.every(({ sent }) => sent)) return "the first that was sent";
      return winners.every(({ read }) => read) ? "the first that a read shows" : "neither the first sent nor read";
    },
  },
  {
    question: "What does an array aud get, when aud is the client claim?",
    assumed: "500 server_error",
    run: withClaims(() => ({ aud: [AUDIENCE, "other"] })),
  },
  {
    question: "Are claimValidations enforced on a User trust?",
    assumed: "no",
    async run(lab) {
      const trust = await lab.workingTrust({
        claimValidations: [{ name: "sub", value: "probe" }],
        impersonationServiceUsers: [lab.rule("sub eq probe*")],
      });
      return (await trust.exchange({ sub: "probe-other" })).refused ? "yes" : "no";
    },
  },
  {
    question: "Which claims does a UPST have?",
    assumed: "exp iat iss jti jwk source_authn_prin sub tenant",
    needed: (found) => ["exp", "sub"].every((claim) => found.split(" ").includes(claim)),
    async run(lab) {
      const { claims } = await untilAccepted((await lab.trust()).exchange);
      return Object.keys(claims).sort().join(" ");
    },
  },
  {
    question: "How long does the UPST for a five-minute JWT last?",
    assumed: "5 minutes",
    async run(lab) {
      const answer = await (await lab.workingTrust()).exchange({ exp: now() + 300 });
      return answer.refused ? outcome(answer) : minutesLeft(answer.claims);
    },
  },
  {
    question: "How long does an RPST last with rpst_exp=600?",
    assumed: "10 minutes",
    async run(lab) {
      const form = { requested_token_type: "urn:oci:token-type:oci-rpst", res_type: "probe" };
      const attributes = {
        subjectType: "Resource",
        impersonatingResource: "probe",
        impersonationServiceUsers: undefined,
      };
      const trust = await lab.workingTrust(attributes, form);
      const answer = await trust.exchange({}, { form: { ...form, rpst_exp: "600" } });
      return answer.refused ? outcome(answer) : minutesLeft(answer.claims);
    },
  },
  ...[
    ["another audience", "500 server_error", () => ({ aud: "other" })],
    ["an unknown issuer", "401 unauthorized_client", () => ({ iss: "https://unknown.invalid" })],
    ["a subject that no rule meets", "401 unauthorized_client", () => ({ sub: "other" })],
    ["an exp in the past", "401 unauthorized_client", () => ({ iat: now() - 7200, exp: now() - 3600 })],
    ["an nbf in the future", "401 unauthorized_client", () => ({ nbf: now() + 1800 })],
  ].map(([what, assumed, claims]) => ({
    question: `What does a JWT with ${what} get?`,
    assumed,
    needed: (found) => found !== "accepted",
    run: withClaims(claims),
  })),
  {
    question: "What does a JWT with a bad signature get?",
    assumed: "401 unauthorized_client",
    needed: (found) => found !== "accepted",
    async run(lab) {
      const trust = await lab.workingTrust();
      const [jwt, other] = await Promise.all(
        ["probe", "other"].map((sub) => lab.signer.sign({ iss: trust.sent.issuer, sub })),
      );
      return outcome(await trust.exchange({}, { jwt: jwt.replace(/[^.]+$/, other.split(".")[2]) }));
    },
  },
  ...[
    ["is inactive", "401 unauthorized_client", () => ({ active: false })],
    ["does not list the client", "401 invalid_client", ({ prefix }) => ({ oauthClients: [`${prefix}_other`] })],
    [
      "has a key URL that cannot be reached",
      "401 unauthorized_client",
      ({ prefix }) => ({ publicKeyEndpoint: `https://${prefix}.invalid/keys`, publicCertificate: undefined }),
    ],
    [
      "maps the subject to no user",
      "401 unauthorized_client",
      () => ({ allowImpersonation: false, subjectMappingAttribute: "userName", subjectClaimName: "iss" }),
    ],
  ].map(([what, assumed, changes]) => ({
    question: `What does an exchange get from a trust that ${what}?`,
    assumed,
    needed: (found) => found !== "accepted",
    async run(lab) {
      const trust = await lab.workingTrust();
      const patched = await trust.patch(
        Object.entries(changes(lab.tenancy)).map(([path, value]) => ({
          op: value === undefined ? "remove" : "replace",
          path,
          value,
        })),
      );
      return patched.refused ? `the PATCH: ${outcome(patched)}` : outcome(await untilRefused(trust.exchange));
    },
  })),
  {
    question: "What does an app get once AppStatusChanger has switched it off, and then on?",
    assumed: "401 invalid_client, then accepted",
    needed: (found) => /^\d.*then accepted$/.test(found),
    async run(lab) {
      const trust = await lab.workingTrust();
      const path = resourcePath("AppStatusChanger", lab.app.id);
      const setActive = (active) => lab.tenancy.call("PUT", path, { schemas: [schemaUrn("AppStatusChanger")], active });
      await setActive(false);
      const whileOff = await untilRefused(trust.exchange).finally(() => setActive(true));
      return `${outcome(whileOff)}, then ${outcome(await untilAccepted(trust.exchange))}`;
    },
  },
  {
    question: "After a regeneration, what do the new secret and the old one get?",
    assumed: "accepted, and 401 invalid_client",
    needed: (found) => /^accepted, and \d/.test(found),
    async run(lab) {
      const [trust, old] = [await lab.workingTrust(), lab.client];
      const body = { schemas: [schemaUrn("AppClientSecretRegenerator")], appId: lab.app.id };
      const { clientSecret } = await lab.tenancy.call("POST", "AppClientSecretRegenerator", body);
      if (!clientSecret) return "no new secret in the reply";
      lab.client = { ...old, clientSecret };
      const withNew = outcome(await untilAccepted(trust.exchange));
      return `${withNew}, and ${outcome(await untilRefused(() => trust.exchange({}, { client: old })))}`;
    },
  },
  {
    question: "Which fields does a diagnostic record have?",
    assumed: "actorId component ecId id message schemas timestamp type",
    async run(lab) {
      const { scim } = lab.tenancy;
      const trust = await lab.workingTrust();
      const wasOn = (await readCapture(scim)).on;
      try {
        if (!wasOn) await setCapture(scim, true);
        await trust.exchange({ sub: "other" });
        const records = await settled(
          () => listRecords(scim),
          ({ length }) => length > 0,
        );
        return [...new Set(records.flatMap(Object.keys))].sort().join(" ") || "no record appeared";
      } finally {
        if (!wasOn) await setCapture(scim, false);
      }
    },
  },
];
