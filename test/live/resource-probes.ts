// Questions about the token of a resource principal (RPST). run.ts says what a probe consists of.
import { outcome } from "./http.ts";
import { isRefusal, largest, lifeOf, now } from "./lab.ts";
import { AUDIENCE } from "./signer.ts";
import { asResource } from "./workload.ts";

/** Of the shape that the package writes: the subjects are listed, and the audience is a validation. */
export function resourceTrust(lab, subjects = []) {
  const attributes = {
    subjectType: "Resource",
    impersonatingResource: "probe",
    impersonationServiceUsers: undefined,
    clientClaimName: "sub",
    clientClaimValues: [...new Set(["probe", ...subjects])],
    claimValidations: [{ name: "aud", value: AUDIENCE }],
    claimPropagations: ["ext_iss", "ext_team_id"],
  };
  return lab.workingTrust(attributes, asResource("probe"));
}

const answerTo = async (lab, claims, form) => (await resourceTrust(lab)).exchange(claims, { form });
const names = (count) => Array.from({ length: count }, (_, index) => `claim${index}`);

export const RESOURCE_PROBES = [
  {
    question: "Which claims does an RPST have?",
    assumed: "exp iat iss jti jwk res_tenant res_type sub tenant var_ext_iss var_ext_team_id",
    needed: (found) => ["exp", "sub"].every((claim) => found.split(" ").includes(claim)),
    async run(lab) {
      const answer = await answerTo(lab, { team_id: "7" });
      return answer.refused ? outcome(answer) : Object.keys(answer.claims).sort().join(" ");
    },
  },
  ...[
    ["without rpst_exp", "20 minutes", () => ({})],
    ["for a five-minute JWT", "20 minutes", () => ({ exp: now() + 300 })],
    // Ten minutes or ten hours, so both readings are within the twelve hours.
    ["with rpst_exp=600", "600 minutes", () => ({}), { rpst_exp: "600" }],
    ["with rpst_exp=720", "720 minutes", () => ({}), { rpst_exp: "720" }],
  ].map(([what, assumed, claims, form]) => ({
    question: `How long does an RPST last ${what}?`,
    assumed,
    run: async (lab) => lifeOf(await answerTo(lab, claims(), form)),
  })),
  ...[
    ["a subject that is not listed", "500 server_error", { sub: "other" }],
    ["a listed subject in another case", "500 server_error", { sub: "PROBE" }],
    ["a subject that only starts like a listed one", "500 server_error", { sub: "probe-other" }],
    ["another value in a validated claim", "401 unauthorized_client", { aud: "other" }],
    ["no value in a validated claim", "401 unauthorized_client", { aud: undefined }],
  ].map(([what, assumed, claims]) => ({
    question: `What does a Resource trust say to ${what}?`,
    assumed,
    needed: isRefusal,
    run: async (lab) => outcome(await answerTo(lab, claims)),
  })),
  ...[
    ["an array that holds the validated value", "401 unauthorized_client", { aud: [AUDIENCE, "other"] }],
    ["another res_type", "400 invalid_request", {}, { res_type: "other" }],
    ["a request for a UPST", "400 invalid_request", {}, { requested_token_type: "urn:oci:token-type:oci-upst" }],
  ].map(([what, assumed, claims, form]) => ({
    question: `What does a Resource trust say to ${what}?`,
    assumed,
    run: async (lab) => outcome(await answerTo(lab, claims, form)),
  })),
  {
    question: "What does a User trust say to a request for an RPST?",
    assumed: "400 invalid_request",
    run: async (lab) => outcome(await (await lab.workingTrust()).exchange({}, { form: asResource("probe") })),
  },
  {
    question: "What does a User trust for the issuer of a Resource trust get?",
    assumed: "409",
    async run(lab) {
      const { sent } = await resourceTrust(lab);
      const { impersonatingResource, claimValidations, claimPropagations, ...common } = sent;
      const rules = [lab.rule("sub eq probe")];
      const body = { ...common, name: `${sent.name}-users`, subjectType: "User", impersonationServiceUsers: rules };
      return outcome(await lab.tenancy.ask("POST", "IdentityPropagationTrusts", body));
    },
  },
  {
    question: "How many claim validations does a trust hold?",
    assumed: "20 or more",
    async run(lab) {
      const { change } = await resourceTrust(lab);
      return largest([2, 5, 6, 10, 20], (count) =>
        change({ claimValidations: names(count).map((name) => ({ name, value: "v" })) }),
      );
    },
  },
  {
    question: "How many claims does a trust propagate?",
    assumed: "3, but not 4",
    needed: (found) => parseInt(found) >= 2,
    async run(lab) {
      const { change } = await resourceTrust(lab);
      return largest([1, 2, 3, 4, 10], (count) =>
        change({ claimPropagations: names(count).map((name) => `ext_${name}`) }),
      );
    },
  },
];
