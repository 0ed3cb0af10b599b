import { everybody, holdersFor } from "./edits.ts";

function changeSecretVersion({ random, fresh }, args, whose) {
  const removed = args.secretVersion !== undefined && random.oneIn(2);
  args.secretVersion = removed ? undefined : fresh("v");
  return {
    says: `secretVersion ${args.secretVersion ?? "removed"}`,
    mayEnd: whose,
    revokes: removed ? undefined : whose,
  };
}

function changeGeneration({ random }, args, whose, secret) {
  if (args.keepPrevious && random.oneIn(2)) args.keepPrevious = undefined;
  else
    Object.assign(args, { generation: (args.generation ?? 0) + 1, keepPrevious: random.oneIn(4) ? undefined : true });
  const oldest = args.generation - (args.keepPrevious ? 1 : 0);
  const outdated = (holder) => whose(holder) && holder.generations[secret] < oldest;
  // With no such holder left, the preview still cannot know that there is none.
  const mayWarn = args.keepPrevious && args.generation === 1 ? undefined : whose;
  const says = `generation ${args.generation}, keepPrevious ${args.keepPrevious}`;
  return { says, mayEnd: outdated, revokes: outdated, mayWarn };
}

const about = (subject, edit) => ({ ...edit, says: `${subject}: ${edit.says}` });
const hasOwnSecret = ({ existingClient, principalId }) => !existingClient && !principalId;

export const ROTATIONS = {
  "exchangeApp.secretVersion"(step) {
    if (!step.claim("exchange app")) return;
    return about("exchangeApp", changeSecretVersion(step, step.program.apps.exchangeApp, everybody));
  },

  "exchangeApp.generation"(step) {
    if (!step.claim("exchange app")) return;
    return about("exchangeApp", changeGeneration(step, step.program.apps.exchangeApp, everybody, "exchange"));
  },

  "a workload's secretVersion"(step) {
    const workload = step.program.issuer.kind !== "oidc" && step.workload(hasOwnSecret);
    return workload && about(workload.key, changeSecretVersion(step, workload, holdersFor(workload)));
  },

  "a workload's generation"(step) {
    const workload = step.program.issuer.kind === "entra" && step.workload(hasOwnSecret);
    return workload && about(workload.key, changeGeneration(step, workload, holdersFor(workload), "token"));
  },
};
