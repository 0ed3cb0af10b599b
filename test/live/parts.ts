// Each part starts from nothing and leaves nothing, so that it can run alone and within a Free domain's two apps.
import { ADMIN_PROBES } from "./admin-probes.ts";
import { Deployment } from "./deployment.ts";
import { EXCHANGE_PROBES } from "./exchange-probes.ts";
import { GROUP_PROBES } from "./group-probes.ts";
import { ENTRA_STEPS, KEYCLOAK_STEPS } from "./issuer-steps.ts";
import { Lab } from "./lab.ts";
import { POLICY_PROBES } from "./policy-probes.ts";
import { RESOURCE_PROBES } from "./resource-probes.ts";
import { RESOURCE_STEPS } from "./resource-steps.ts";
import { TRUSTS } from "./tenancy.ts";
import { USER_STEPS } from "./user-steps.ts";

const BUCKETS = ["storageUrl", "iamUrl"];
const deployed = (name, checks, needs) => ({ name, checks, needs, open: Deployment.open });
/** A domain holds thirty trusts at most, and a tenancy a hundred policies, so each probe's go before the next. */
const probed = (name, checks, needs = [], tidied = [TRUSTS]) => ({ name, checks, needs, tidied, open: Lab.open });

export const PARTS = [
  deployed("users", USER_STEPS, BUCKETS),
  deployed("resources", RESOURCE_STEPS, BUCKETS),
  deployed("keycloak", KEYCLOAK_STEPS, ["keycloakUrl"]),
  deployed("entra", ENTRA_STEPS, ["entraTenant"]),
  probed("admin", [...ADMIN_PROBES, ...GROUP_PROBES]),
  probed("exchange", EXCHANGE_PROBES),
  probed("rpst", RESOURCE_PROBES),
  probed("policies", POLICY_PROBES, BUCKETS, ["Policies", TRUSTS, "Buckets"]),
];
