import { WifError } from "../../../../protocol/errors.ts";
import { quote, quoteAll } from "../../../../protocol/formats/text.ts";
import { equalsCondition } from "../../../../protocol/trust/conditions.ts";
import { splitGrant, validatePolicyClaim } from "../../../../protocol/trust/resource-statements.ts";
import { valueAt } from "../../../args/parse.ts";
import type { Path, Problem } from "../../../args/problems.ts";
import type { IssuerOutline } from "../../../issuers/issuer.ts";
import { isStandIn } from "../../../pulumi/inputs.ts";
import type { FederationArgs } from "../../args.ts";

const OR_USERS = `use principal: "user".`;

/** What a trust without rules, or a policy, cannot express. */
export function validate(args: FederationArgs, issuer: IssuerOutline): Problem[] {
  return [
    ...validateNoUsers(args),
    ...validateText(["issuer"], issuer.issuer, (text) => equalsCondition("iss", text)),
    ...validateMatches(args, issuer),
    ...validateRecipient(args, issuer),
    ...Object.entries(args.workloads).flatMap(([key, { allow }]) =>
      (Array.isArray(allow) ? allow : []).flatMap((grant, index) =>
        validateText(["workloads", key, "allow", index], grant, splitGrant),
      ),
    ),
  ];
}

function validateText(path: Path, value: unknown, accept: (text: string) => unknown): Problem[] {
  try {
    if (typeof value === "string") accept(value);
    return [];
  } catch (failure) {
    if (!(failure instanceof WifError)) throw failure;
    return [{ ...failure.finding, path }];
  }
}

function validateNoUsers(args: FederationArgs): Problem[] {
  const ofWorkloads = Object.keys(args.workloads).flatMap((key) =>
    ["serviceUser", "groups"].map((arg) => ["workloads", key, arg]),
  );
  return [["subjectMapping"], ["transform", "user"], ["transform", "group"], ...ofWorkloads]
    .filter((path) => valueAt(args, path) !== undefined)
    .map((path) => ({
      path,
      message:
        "It needs a user. A resource principal is not a user, and is in no group: policies test its token's claims.",
      fix: `Remove it, and give permissions with allow; or ${OR_USERS}`,
    }));
}

function validateMatches(args: FederationArgs, { workloads }: IssuerOutline): Problem[] {
  const [first] = Object.entries(workloads).filter(([, { match }]) => typeof match.claim === "string");
  const holders = new Map<string, string>();
  return Object.entries(workloads).flatMap(([key, { match }]): Problem[] => {
    const { claim, equals } = match;
    const given = args.workloads[key]?.match;
    const path = ["workloads", key, ...(given ? ["match"] : [])];
    if (isStandIn(given?.claim)) {
      return [
        {
          path: [...path, "claim"],
          message: "It is an Output, but has to be known up front, since it decides how the trust is built.",
          fix: "Give a plain value.",
        },
      ];
    }
    if (equals === undefined || (typeof equals === "string" && equals.endsWith("*"))) {
      const message = "A trust for resource principals takes exact values only: no * and no contains.";
      const fix = `Declare a workload for each value, or match a claim that all these tokens share exactly, such as a repository's id; or ${OR_USERS}`;
      return [{ path, code: "rule-invalid", message, fix }];
    }
    if (first && typeof claim === "string" && claim !== first[1].match.claim) {
      const message = `It matches the claim ${quote(claim)}, and the workload ${first[0]} ${quote(first[1].match.claim)}. A trust for resource principals can list the values of one claim only.`;
      return [{ path, code: "rule-invalid", message, fix: `Match every workload on the same claim, or ${OR_USERS}` }];
    }
    const rival = typeof equals === "string" ? holders.get(equals.toLowerCase()) : undefined;
    if (typeof equals === "string") holders.set(equals.toLowerCase(), rival ?? key);
    if (rival) {
      const message = `The workload ${rival} matches ${quote(equals)} too, if case is ignored, as a policy may do. Each would get the other's permissions.`;
      return [
        {
          path,
          code: "rule-overlap",
          message,
          fix: "Make one workload of the two, or match values that differ in more than case.",
        },
      ];
    }
    return [
      ...validateText(path, claim, validatePolicyClaim),
      ...validateText(path, equals, (text) => equalsCondition("claim", text)),
    ];
  });
}

function validateRecipient(
  { clientClaim, dangerouslyAllowAnySubject }: FederationArgs,
  issuer: IssuerOutline,
): Problem[] {
  if (!clientClaim) {
    if (issuer.recipient || dangerouslyAllowAnySubject) return [];
    const message = "No audience is checked, so a token meant for another service is accepted too.";
    const fix = "Set the issuer's audience, or clientClaim. If this is intended, set dangerouslyAllowAnySubject: true.";
    return [{ path: ["issuer"], code: "recipient-unchecked", message, fix }];
  }
  const { name, values } = clientClaim;
  if (isStandIn(name) || !Array.isArray(values)) {
    const path = ["clientClaim", isStandIn(name) ? "name" : "values"];
    return [
      {
        path,
        message: "It is an Output, but has to be known up front, since it decides how the trust is built.",
        fix: "Give a plain name and a plain list; its items may be Outputs.",
      },
    ];
  }
  const path = ["clientClaim", "values"];
  const matches = Object.values(issuer.workloads).map(({ match }) => match);
  if (matches.some(({ claim }) => isStandIn(claim))) return [];
  if (matches.every(({ claim }) => claim !== name)) {
    const message = `It has ${values.length} values. A trust for resource principals has one list, which names the workloads, so any other claim can have one value only.`;
    return values.length > 1 ? [{ path, message, fix: `Keep one value, or ${OR_USERS}` }] : [];
  }
  const left = matches
    .map(({ equals }) => equals)
    .filter((value) => typeof value === "string" && !values.includes(value));
  if (left.length === 0 || !values.every((value) => typeof value === "string")) return [];
  return [
    {
      path,
      message: `It leaves out ${quoteAll(left)}, which a workload matches.`,
      fix: "Add it, or remove that workload.",
    },
  ];
}
