// Questions about the token exchange for service users. run.ts says what a probe consists of.
import { outcome } from "./http.ts";
import { isRefusal, lifeOf, now, orRefusal, setting } from "./lab.ts";
import { AUDIENCE } from "./signer.ts";
import { patchOf, schema } from "./tenancy.ts";

const DOTTED = "oidc.example.com/project-id";

/** What a working trust says to a token with these claims. */
const withClaims = (claims) => async (lab) => outcome(await (await lab.workingTrust()).exchange(claims()));

/** Whether the rule lets in a token with this subject, or with these claims. */
const withRule = (rule, token) =>
  orRefusal(async (lab) => {
    const trust = await lab.workingTrust({ impersonationServiceUsers: [lab.rule("sub eq probe"), lab.rule(rule, 1)] });
    return outcome(await trust.exchange(typeof token === "string" ? { sub: token } : { sub: "other", ...token }));
  });

/** What the listed value of a client claim gets, and then another. The rule admits both. */
const withClientClaim = (name, listed, other) =>
  orRefusal(async (lab) => {
    const rules = [lab.rule("sub eq probe*")];
    const trust = await lab.trust({
      clientClaimName: name,
      clientClaimValues: [listed],
      impersonationServiceUsers: rules,
    });
    const first = await lab.tenancy.untilAccepted(() => trust.exchange({ [name]: listed }));
    return `${outcome(first)}, and ${outcome(await trust.exchange({ [name]: other }))}`;
  });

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
    needed: isRefusal,
    run: withRule("sub eq lower", "LOWER"),
  },
  {
    question: "Does a rule on a claim whose name has dots and a slash match?",
    assumed: "accepted",
    run: withRule(`${DOTTED} eq p1`, { [DOTTED]: "p1" }),
  },
  {
    question: "Does a dot in a rule's claim name reach into a nested claim?",
    assumed: "401 unauthorized_client",
    run: withRule("outer.inner eq p1", { outer: { inner: "p1" } }),
  },
  {
    question: "With dots and a slash in the client claim's name, what do its value and another get?",
    assumed: "accepted, and 500 server_error",
    needed: (found) => !found.endsWith("accepted"),
    run: withClientClaim(DOTTED, "p1", "p2"),
  },
  {
    question: "Does a rule whose value has a space match?",
    assumed: "accepted",
    run: withRule("sub eq Production EU", "Production EU"),
  },
  {
    question: "Does a rule whose value has a space match its first word alone?",
    assumed: "401 unauthorized_client",
    run: withRule("sub eq Production EU", "Production"),
  },
  {
    question: "With a space in the client claim's value, what do that value and its first word get?",
    assumed: "accepted, and 500 server_error",
    needed: (found) => /^accepted, and \d/.test(found),
    run: withClientClaim("sub", "probe EU", "probe"),
  },
  {
    question: "Which of two rules that both match wins?",
    assumed: "the first that a read shows",
    async run(lab) {
      const rules = [lab.rule("sub eq probe"), lab.rule("sub eq pro*", 1)];
      const winners = [];
      for (const sent of [rules, rules.toReversed()]) {
        const trust = await lab.workingTrust({ impersonationServiceUsers: sent });
        const { claims } = trust.session;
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
      const { claims } = (await lab.workingTrust()).session;
      return Object.keys(claims).sort().join(" ");
    },
  },
  ...[
    ["five-minute", 300, "5 minutes"],
    ["two-hour", 7200, "60 minutes"],
  ].map(([what, seconds, assumed]) => ({
    question: `How long does the UPST for a ${what} JWT last?`,
    assumed,
    needed: (found) => found.endsWith("minutes"),
    run: async (lab) => lifeOf(await (await lab.workingTrust()).exchange({ exp: now() + seconds })),
  })),
  ...[
    ["another audience", "500 server_error", () => ({ aud: "other" })],
    ["an unknown issuer", "401 unauthorized_client", () => ({ iss: "https://unknown.invalid" })],
    ["a subject that no rule meets", "401 unauthorized_client", () => ({ sub: "other" })],
    ["an exp in the past", "401 unauthorized_client", () => ({ iat: now() - 7200, exp: now() - 3600 })],
    ["an nbf in the future", "401 unauthorized_client", () => ({ nbf: now() + 1800 })],
  ].map(([what, assumed, claims]) => ({
    question: `What does a JWT with ${what} get?`,
    assumed,
    needed: isRefusal,
    run: withClaims(claims),
  })),
  {
    question: "What does a JWT with a bad signature get?",
    assumed: "401 unauthorized_client",
    needed: isRefusal,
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
    needed: isRefusal,
    async run(lab) {
      const trust = await lab.workingTrust();
      const patched = await trust.patch(setting(changes(lab.tenancy)));
      return patched.refused
        ? `the PATCH: ${outcome(patched)}`
        : outcome(await lab.tenancy.untilRefused(trust.exchange));
    },
  })),
  {
    question: "What does an app get once AppStatusChanger has switched it off, and then on?",
    assumed: "401 invalid_client, then accepted",
    needed: (found) => /^\d.*then accepted$/.test(found),
    async run(lab) {
      const trust = await lab.workingTrust();
      const setActive = (active) => lab.tenancy.setActive(lab.app.id, active);
      await setActive(false);
      const whileOff = await lab.tenancy.untilRefused(trust.exchange).finally(() => setActive(true));
      return `${outcome(whileOff)}, then ${outcome(await lab.tenancy.untilAccepted(trust.exchange))}`;
    },
  },
  {
    question: "After a regeneration, what do the new secret and the old one get?",
    assumed: "accepted, and 401 invalid_client",
    needed: (found) => /^accepted, and \d/.test(found),
    async run(lab) {
      const [trust, old] = [await lab.workingTrust(), lab.client];
      const body = { schemas: [schema("AppClientSecretRegenerator")], appId: lab.app.id };
      const { clientSecret } = await lab.tenancy.call("POST", "AppClientSecretRegenerator", body);
      if (!clientSecret) return "no new secret in the reply";
      lab.client = { ...old, clientSecret };
      const withNew = outcome(await lab.tenancy.untilAccepted(trust.exchange));
      return `${withNew}, and ${outcome(await lab.tenancy.untilRefused(() => trust.exchange({}, { client: old })))}`;
    },
  },
  {
    question: "Which fields does a diagnostic record have?",
    assumed: "actorId component ecId id message schemas timestamp type",
    async run(lab) {
      const { tenancy } = lab;
      const trust = await lab.workingTrust();
      const setLevel = (diagnosticLevel) =>
        tenancy.call("PATCH", "Settings/Settings", patchOf(...setting({ diagnosticLevel })));
      const wasOn = (await tenancy.call("GET", "Settings/Settings")).diagnosticLevel > 0;
      const search = { schemas: ["urn:ietf:params:scim:api:messages:2.0:SearchRequest"] };
      try {
        if (!wasOn) await setLevel(1);
        const look = async () => {
          await trust.exchange({ sub: "other" });
          return (await tenancy.call("POST", "DiagnosticRecords/.search", search)).Resources ?? [];
        };
        const records = await tenancy.settled(look, ({ length }) => length > 0);
        return [...new Set(records.flatMap(Object.keys))].sort().join(" ") || "no record appeared";
      } finally {
        if (!wasOn) await setLevel(0);
      }
    },
  },
];
