// Questions about the admin API. run.ts says what a probe consists of.
import { createPublicKey } from "node:crypto";
import { outcome } from "./http.ts";
import { isSame, largest } from "./lab.ts";
import { patchOf, TRUSTS } from "./tenancy.ts";

const replace = (path, value) => ({ op: "replace", path, value });
const tags = (count, length) =>
  Array.from({ length: count }, (_, index) => ({ key: `pulumi-oci-wif:probe:${index}`, value: "v".repeat(length) }));

const FOR_RESOURCES = {
  subjectType: "Resource",
  impersonationServiceUsers: undefined,
  impersonatingResource: "probe",
  claimPropagations: ["ext_one", "ext_two"],
  claimValidations: [{ name: "one", value: "1" }],
};

/** Makes the changes one after the other, and names those that did not take. */
async function changeEach(...plans) {
  const exceptions = [];
  for (const [trust, changes] of plans) {
    for (const values of changes) {
      const result = await trust.change(values);
      if (result !== "accepted") exceptions.push(`${Object.keys(values).join(" with ")}: ${result}`);
    }
  }
  return exceptions.join("; ") || "all take effect";
}

export const ADMIN_PROBES = [
  {
    question: "Do rules come back in the order sent?",
    assumed: "reordered",
    async run(lab) {
      const sent = [..."dbfaec"].map((letter) => `sub eq ${letter}`);
      const trust = await lab.trust({ impersonationServiceUsers: sent.map((rule) => lab.rule(rule)) });
      const seen = (await trust.read()).impersonationServiceUsers.map(({ rule }) => rule);
      return seen.join() === sent.join() ? "in order" : "reordered";
    },
  },
  {
    question: "What does a PUT do to the rules that it omits?",
    assumed: "keeps them",
    async run(lab) {
      const trust = await lab.trust();
      const body = { ...trust.sent, impersonationServiceUsers: undefined, allowImpersonation: false };
      const answer = await lab.tenancy.ask("PUT", trust.path, body);
      if (answer.refused) return outcome(answer);
      return (await trust.read()).impersonationServiceUsers?.length ? "keeps them" : "clears them";
    },
  },
  {
    question: "Does a PATCH replace each list and scalar of a trust?",
    assumed: "all take effect",
    needed: true,
    async run(lab) {
      const rules = [lab.rule("sub eq kept"), lab.rule("sub eq dropped")];
      const user = await lab.trust({ impersonationServiceUsers: rules, tags: tags(2, 1), description: "before" });
      const forUsers = {
        impersonationServiceUsers: [rules[0], lab.rule("sub eq added", 1)],
        oauthClients: [lab.client.clientId, `${lab.tenancy.prefix}_other`],
        clientClaimValues: ["one", "two"],
        tags: tags(1, 2),
        issuer: `${user.sent.issuer}/moved`,
        description: "after",
        active: false,
        accountId: "account",
        clientClaimName: "azp",
        subjectClaimName: "name",
        clockSkewSeconds: 17,
        publicCertificate: createPublicKey(lab.signer.certificate).export({ type: "spki", format: "pem" }),
        publicKeyEndpoint: `${user.sent.issuer}/keys`,
        allowImpersonation: false,
        subjectMappingAttribute: "externalId",
      };
      const forResources = {
        impersonatingResource: "other",
        claimPropagations: ["ext_two"],
        claimValidations: [{ name: "two", value: "2" }],
      };
      const singly = (values) => Object.entries(values).map(([name, value]) => ({ [name]: value }));
      const toUsers = { subjectType: "User", impersonationServiceUsers: rules, impersonatingResource: undefined };
      const resource = await lab.trust(FOR_RESOURCES);
      return changeEach([user, singly(forUsers)], [resource, [...singly(forResources), toUsers]]);
    },
  },
  {
    question: "Does a PATCH remove each optional list and scalar?",
    assumed: "all take effect",
    needed: true,
    async run(lab) {
      const optional = { description: "text", accountId: "account", subjectClaimName: "name", clockSkewSeconds: 17 };
      const user = await lab.trust({ ...optional, tags: tags(2, 1) });
      const removal = (...names) => Object.fromEntries(names.map((name) => [name, undefined]));
      const forUsers = [
        ...[...Object.keys(optional), "tags"].map((name) => removal(name)),
        removal("clientClaimName", "clientClaimValues"),
        { publicKeyEndpoint: `${user.sent.issuer}/keys`, publicCertificate: undefined },
        { publicKeyEndpoint: undefined, publicCertificate: lab.signer.certificate },
        { allowImpersonation: false, subjectMappingAttribute: "externalId", impersonationServiceUsers: undefined },
        {
          ...removal("subjectMappingAttribute"),
          allowImpersonation: true,
          impersonationServiceUsers: [lab.rule("a eq b")],
        },
      ];
      const resource = await lab.trust(FOR_RESOURCES);
      return changeEach([user, forUsers], [resource, [removal("claimPropagations"), removal("claimValidations")]]);
    },
  },
  {
    question: "What does a PATCH get that removes what a trust does not have?",
    assumed: "accepted",
    run: async (lab) => (await lab.trust()).change({ description: undefined }),
  },
  {
    question: "Do tags survive creation, and a PATCH of something else?",
    assumed: "both",
    needed: true,
    async run(lab) {
      const trust = await lab.trust({ tags: [{ key: "pulumi-oci-wif:owner:0a1b", value: "shared 2c3d Shop/dev/ci" }] });
      const intact = async () => isSame((await trust.read()).tags, trust.sent.tags);
      if (!(await intact())) return "neither";
      const result = await trust.change({ description: "changed" });
      if (result !== "accepted") return `the PATCH: ${result}`;
      return (await intact()) ? "both" : "creation only";
    },
  },
  {
    question: "How many characters does a tag's value hold?",
    assumed: "256, but not 257",
    needed: (found) => parseInt(found) >= 200,
    async run(lab) {
      const trust = await lab.trust();
      return largest([100, 200, 256, 257, 1000, 4000], (length) => trust.change({ tags: tags(1, length) }));
    },
  },
  {
    question: "How many characters does a tag's key hold?",
    assumed: "256, but not 257",
    needed: (found) => parseInt(found) >= 64,
    async run(lab) {
      const trust = await lab.trust();
      return largest([64, 100, 256, 257, 1000], (length) =>
        trust.change({ tags: [{ key: "k".repeat(length), value: "v" }] }),
      );
    },
  },
  {
    question: "How many tags does a trust hold?",
    assumed: "200 or more",
    // One for the trust, and two for each stack that shares it.
    needed: (found) => parseInt(found) >= 25,
    async run(lab) {
      const trust = await lab.trust();
      return largest([3, 10, 25, 50, 100, 200], (count) => trust.change({ tags: tags(count, 100) }));
    },
  },
  ...[
    ["rules", (lab, names) => ({ impersonationServiceUsers: names.map((name) => lab.rule(`sub eq ${name}`)) })],
    ["values of the client claim", (_lab, names) => ({ clientClaimValues: names })],
  ].map(([what, valuesFor]) => ({
    question: `How many ${what} does a trust hold?`,
    assumed: "250 or more",
    // One for each workload.
    needed: (found) => parseInt(found) >= 100,
    async run(lab) {
      const trust = await lab.trust();
      const names = (count) => Array.from({ length: count }, (_, index) => `repo:acme/api-${index}:environment:prod`);
      return largest([10, 50, 100, 250], (count) => trust.change(valuesFor(lab, names(count))));
    },
  })),
  {
    question: "Does If-Match take the bare version, and what does a stale one get?",
    assumed: "accepted, then 409",
    needed: (found) => /^accepted, then (409|412)$/.test(found),
    async run(lab) {
      const trust = await lab.trust();
      const { version } = (await trust.read()).meta;
      const first = outcome(await trust.patch([replace("description", "first")], version));
      return `${first}, then ${outcome(await trust.patch([replace("description", "second")], version))}`;
    },
  },
  {
    question: "Does If-Match take the version in quotes?",
    assumed: "409",
    async run(lab) {
      const trust = await lab.trust();
      return outcome(await trust.patch([replace("description", "quoted")], `"${(await trust.read()).meta.version}"`));
    },
  },
  {
    question: "What does a filter by issuer find?",
    assumed: "that trust alone, with its rules and tags",
    needed: true,
    async run(lab) {
      const trust = await lab.trust({ tags: tags(1, 1) });
      await lab.trust({ issuer: `${trust.sent.issuer}/` });
      const query = { filter: `issuer eq "${trust.sent.issuer}"`, attributeSets: "all" };
      const found = await lab.tenancy.settled(
        () => lab.tenancy.list(TRUSTS, query),
        ({ length }) => length > 0,
      );
      if (found.length !== 1 || found[0].id !== trust.id) return `${found.length} trusts, or another one`;
      const whole = found[0].impersonationServiceUsers?.length && found[0].tags?.length;
      return `that trust alone, ${whole ? "with" : "without"} its rules and tags`;
    },
  },
  {
    question: "What does a second trust for one issuer get?",
    assumed: "409",
    needed: true,
    async run(lab) {
      const { sent } = await lab.trust();
      return outcome(await lab.tenancy.ask("POST", TRUSTS, { ...sent, name: `${sent.name}-again` }));
    },
  },
  {
    question: "May an app's name hold a hyphen?",
    assumed: "400",
    async run(lab) {
      const answer = await lab.tenancy.ask("POST", "Apps", lab.appBody(`${lab.tenancy.prefix}-hyphen`));
      if (!answer.refused) await lab.tenancy.remove("Apps", answer.json.id);
      return outcome(answer);
    },
  },
  {
    question: "Can an active app be deleted, and can it after AppStatusChanger?",
    assumed: "400, then accepted",
    needed: (found) => /^accepted$|then accepted$/.test(found),
    async run(lab) {
      const { id } = await lab.tenancy.call("POST", "Apps", lab.appBody(`${lab.tenancy.prefix}_status`));
      const remove = async () => outcome(await lab.tenancy.ask("DELETE", `Apps/${id}`));
      const whileActive = await remove();
      if (whileActive === "accepted") return whileActive;
      await lab.tenancy.setActive(id, false);
      return `${whileActive}, then ${await remove()}`;
    },
  },
  {
    question: "Does a PATCH replace an app's description?",
    assumed: "yes",
    needed: true,
    async run({ tenancy, app }) {
      await tenancy.call("PATCH", `Apps/${app.id}`, patchOf(replace("description", "changed")));
      return (await tenancy.call("GET", `Apps/${app.id}`)).description === "changed" ? "yes" : "no";
    },
  },
  {
    question: "Does a read of an app hold its secret?",
    assumed: "no",
    run: async (lab) => ((await lab.tenancy.call("GET", `Apps/${lab.app.id}`)).clientSecret ? "yes" : "no"),
  },
];
