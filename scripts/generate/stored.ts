import * as pulumi from "@pulumi/pulumi";
import { createHash } from "node:crypto";
import { Federation } from "../../components/index.ts";
import { trust } from "../../components/providers/index.ts";
import { TYPE_PREFIXES } from "../../components/pulumi/dynamic-resource.ts";
import { startDomain } from "../../sandbox/domain/index.ts";
import { printDeclarations } from "./declarations.ts";
import { declarationOf, type Generated, type Source } from "./source.ts";

const DOMAIN = "https://idcs-0a1b.identity.oraclecloud.com";
const TENANCY = "ocid1.tenancy.oc1..example";
const NAMING_INPUTS = ["name", "displayName", "userName", "clientId", "realm", "bucket"];
const STATE_TYPES = {
  "app-control": "AppControlState",
  "exchange-check": "ExchangeCheckState",
  memberships: "MembershipsState",
  "published-keys": "PublishedKeysState",
  "trust-state": "TrustState",
};

interface Registered {
  /** Its ancestors' types and its own, as in a URN. */
  type: string;
  name: string;
  inputs: Record<string, unknown>;
}

/** What a deployment leaves in Pulumi's state and in the clouds, and a later release therefore has to live with. */
export async function generateStored(source: Source): Promise<Generated> {
  const resources = await register();
  const dynamic = resources.filter(({ inputs }) => inputs.__provider);
  const states = Object.entries(STATE_TYPES).map(([file, name]) =>
    declarationOf(source.exportsOf(`components/providers/${file}.ts`).get(name)),
  );
  const sections = [
    "# What a deployment stores, for the project shop and the stack dev. Written by `npm run generate`.",
    `## Resources, and their names outside Pulumi\n\n${resources.map(describeResource).join("\n")}`,
    `## Shims, and the inputs that they are given\n\n${describeProviders(dynamic)}`,
    `## The plugin's types for the same resources, and its inputs in place of a shim\n\n${describePlugin(dynamic, source)}`,
    `## Ownership tags\n\n${await describeTags(dynamic)}`,
    `## The providers' inputs and outputs\n\n${printDeclarations(source, states)}`,
  ];
  return { path: "test/snapshots/stored.txt", text: `${sections.join("\n\n")}\n` };
}

/** Between them, these make one of every child. */
function declare(): Federation[] {
  const allow = ["read buckets in tenancy"];
  const federatedCredential = { issuer: "https://token.actions.githubusercontent.com", subject: "repo:acme/api" };
  return [
    new Federation("sso", {
      domain: DOMAIN,
      admin: "app",
      issuer: { kind: "keycloak", url: "https://sso.example.com", realm: "oci" },
      workloads: { deploy: { allow, claims: { "oci:role": "deployer" } } },
    }),
    new Federation("azure", {
      domain: DOMAIN,
      issuer: { kind: "entra" },
      workloads: { deploy: {}, job: { federatedCredential } },
    }),
    new Federation("github", {
      domain: DOMAIN,
      issuer: { kind: "github" },
      trust: { shared: true },
      workloads: { deploy: { repository: "acme@11/api@22" } },
    }),
    new Federation("gitlab", {
      domain: DOMAIN,
      issuer: { kind: "gitlab" },
      workloads: { deploy: { project: "acme/api", groups: ["deployers"] } },
    }),
    new Federation("cluster", {
      domain: DOMAIN,
      issuer: { kind: "kubernetes", url: "https://kubernetes.default.svc", publishKeys: { compartmentId: TENANCY } },
      workloads: { deploy: { namespace: "shop", serviceAccount: "web" } },
    }),
    new Federation("pods", {
      domain: DOMAIN,
      principal: "resource",
      issuer: { kind: "oidc", url: "https://id.example.com", audience: "oci" },
      workloads: { deploy: { match: { claim: "sub", equals: "deploy" }, allow } },
    }),
  ] as Federation[];
}

async function register(): Promise<Registered[]> {
  const inputsOf = new Map<string, Record<string, unknown>>();
  const mocks: pulumi.runtime.Mocks = {
    newResource({ type, name, inputs }) {
      inputsOf.set(`${type}::${name}`, inputs);
      const id = createHash("md5").update(`${type} ${name}`).digest("hex");
      const place = { tenancyOcid: TENANCY, domainOcid: "ocid1.domain.oc1..example" };
      const made = { ...place, ocid: `ocid1.${id}`, clientId: id, objectId: id, serviceAccountUserId: id };
      return { id, state: { ...made, clientSecret: "secret", value: "secret", repairs: 0, revision: "1", ...inputs } };
    },
    call: () => ({
      tenantId: "tenant",
      objectId: "deployer",
      appRoles: [{ id: "role" }],
      regionSubscriptions: [{ isHomeRegion: true, regionName: "us-ashburn-1" }],
    }),
  };
  await pulumi.runtime.setMocks(mocks, "shop", "dev");
  pulumi.runtime.setAllConfig({ "oci:tenancyOcid": TENANCY, "oci:region": "eu-frankfurt-1" });

  const made: pulumi.Resource[] = [];
  await pulumi.runtime.runInPulumiStack(async () => {
    pulumi.runtime.registerStackTransformation(({ resource }) => void made.push(resource));
    // Policies are made late, once the home region is known.
    await valueOf(
      declare().flatMap(({ nodes }) => [
        ...Object.values(nodes.serviceUsers).map((it) => it.nodes.policy?.then((policy) => [policy.urn])),
        nodes.policies?.then((policies) => policies.map(({ urn }) => urn)),
      ]),
    );
  });
  const urns = await valueOf(made.map(({ urn }) => urn));
  const typeOf = (urn: string): string => urn.split("::")[2]?.split("$").at(-1) ?? "";
  // A mocked URN names the parent's type alone, and a real one every ancestor's.
  const lineage = (resource: pulumi.Resource | undefined): string[] =>
    resource && made.includes(resource)
      ? [...lineage(Reflect.get(resource, "__parentResource")), typeOf(urns[made.indexOf(resource)] ?? "")]
      : [];
  return urns
    .map((urn, index) => {
      const name = urn.split("::").at(-1) ?? "";
      return { type: lineage(made[index]).join("$"), name, inputs: inputsOf.get(`${typeOf(urn)}::${name}`) ?? {} };
    })
    .sort((a, b) => (`${a.type} ${a.name}` < `${b.type} ${b.name}` ? -1 : 1));
}

function valueOf<T>(inputs: T[]): Promise<pulumi.Unwrap<T>[]> {
  return new Promise((resolve) => pulumi.all(inputs).apply((values) => resolve(values)));
}

function describeResource({ type, name, inputs }: Registered): string {
  const isName = (key: string): boolean => key in inputs && !/^[\da-f]{32}$/.test(String(inputs[key]));
  const names = NAMING_INPUTS.filter(isName).map((key) => `\n    ${key}: ${String(inputs[key])}`);
  return `${type}::${name}${names.join("")}`;
}

function describeProviders(resources: Registered[]): string {
  return [...Map.groupBy(resources, ({ inputs }) => String(inputs.__provider))]
    .map(([shim, served]) => {
      const keys = new Set(served.flatMap(({ inputs }) => Object.keys(inputs)));
      return `${shim}\n    ${[...keys].sort().join(" ")}`;
    })
    .join("\n");
}

function describePlugin(resources: Registered[], source: Source): string {
  const types = resources.map(({ type }) => TYPE_PREFIXES.plugin + type.split(TYPE_PREFIXES.program).at(-1));
  const inputs = source.exportsOf("components/pulumi/dynamic-resource.ts").get("PluginInputs");
  return `${[...new Set(types)].sort().join("\n")}\n\n${printDeclarations(source, [declarationOf(inputs)])}`;
}

/** Has the trust's provider write a shared and a sole trust to a local domain, and reads their tags from there. */
async function describeTags(resources: Registered[]): Promise<string> {
  const domain = await startDomain();
  try {
    for (const { name, inputs } of resources) {
      if (!inputs.rules || !["github", "gitlab"].includes(name)) continue;
      for (const { userId } of Object.values(inputs.rules as Record<string, { userId: string }>)) {
        domain.plant("Users", { id: userId, userName: userId });
      }
      await trust.create({ ...inputs, domainUrl: domain.url, admin: domain.admin });
    }
    const tagLine = ({ key, value }: { key: string; value: string }): string => `    ${key} = ${value}`;
    const { trusts } = domain.snapshot();
    return trusts.flatMap(({ issuer, tags }) => [issuer, ...(tags as []).map(tagLine).sort()]).join("\n");
  } finally {
    await domain.stop();
  }
}
