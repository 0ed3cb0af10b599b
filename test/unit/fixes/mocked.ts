// Runs a program under Pulumi's mocks, which log to the console.
import { mock } from "node:test";
import * as pulumi from "@pulumi/pulumi";
import { InvalidArgsError } from "../../../components/index.ts";

for (const name of Object.keys(process.env)) if (/^(OCI|TF_VAR)_/.test(name)) Reflect.deleteProperty(process.env, name);
process.env.HOME = "/nonexistent";

// Pulumi's SDK formats a stack trace for every property of every resource.
Error.stackTraceLimit = 1;

export const DOMAIN = "https://idcs-0a1b.identity.oraclecloud.com";

const revealed = (value) =>
  JSON.parse(JSON.stringify(value, (_key, one) => (pulumi.runtime.isRpcSecret(one) ? one.value : one)));

/** All that a token has to meet, as in "sub eq job if aud is oci". */
export function admissionOf(trust) {
  const rules = trust.impersonationServiceUsers ?? Object.values(trust.rules ?? {});
  const anyUser = `any user in ${trust.subjectClaimName ?? "sub"}`;
  const who =
    trust.subjectType === "Resource"
      ? "a resource"
      : trust.allowImpersonation
        ? rules
            .map(({ rule }) => rule)
            .sort()
            .join(", ")
        : anyUser;
  const tests = [
    ...(trust.clientClaimName ? [`${trust.clientClaimName} is ${trust.clientClaimValues.join(" or ")}`] : []),
    ...(trust.claimValidations ?? []).map(({ name, value }) => `${name} is ${value}`),
  ];
  return trust.active === false ? "nobody" : tests.length > 0 ? `${who} if ${tests.join(" and ")}` : who;
}

export async function underMocks(program) {
  const [said, trusts] = [[], []];
  const newResource = ({ type, name, inputs }) => {
    if (type.endsWith(":IdentityPropagationTrust")) trusts.push(revealed(inputs));
    return { id: name, state: { clientId: name, objectId: name, serviceAccountUserId: name, ...inputs } };
  };
  await pulumi.runtime.setMocks(
    { newResource, call: ({ inputs }) => ({ tenantId: "tenant", ...inputs }) },
    "shop",
    "dev",
  );
  const logs = ["log", "warn"].map((method) => mock.method(console, method, (line) => said.push(line)));
  try {
    await pulumi.output(await program()).promise();
    await pulumi.runtime.waitForRPCs();
  } catch (failure) {
    if (!(failure instanceof InvalidArgsError)) throw failure;
    return { findings: failure.problems.map((problem) => ({ ...problem, level: "error" })) };
  } finally {
    logs.forEach((log) => log.mock.restore());
  }
  const findings = said.map((line) => line.split("\n  Fix: ")).map(([message, fix = ""]) => ({ message, fix }));
  return { findings, admits: trusts.map(admissionOf).sort().join("; ") };
}
