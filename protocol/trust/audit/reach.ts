// Whose tokens a rule lets in, and whether that is too many for what they may do.
import { error, warning, type Finding } from "../../findings.ts";
import { quote, quoteAll } from "../../formats/text.ts";
import { judgeOwner, type Verdict } from "../../platforms/owners.ts";
import type { Platform } from "../../platforms/platform.ts";
import { unreviewedRuns } from "../../platforms/samples.ts";
import type { Rule } from "../rules.ts";
import { conditionText, ruleText, waysIn, type Requirements } from "./requirements.ts";

const APP_CLAIMS = ["azp", "appid", "client_id", "cid"];

/** The verdict on the widest way in, each of which is as narrow as its narrowest condition. */
export function judgeWays(platform: Platform | undefined, ways: Rule[][]): Verdict {
  const verdicts = ways.map((conditions) => {
    const all = conditions.map((condition) => judgeOwner(platform, condition));
    return all.includes("owned") ? "owned" : all.includes("unknown") ? "unknown" : "open";
  });
  return verdicts.includes("open") ? "open" : verdicts.includes("unknown") ? "unknown" : "owned";
}

/** What to match instead. */
export function safeForms(platform: Platform | undefined): string {
  const { starts, owners = [], customSubjects } = platform ?? {};
  const start = starts?.sub?.[0];
  const forms = [
    ...(customSubjects ? [] : ["an exact sub"]),
    ...(start ? [`a sub that starts with ${quote(start)}, separator included`] : []),
    ...(owners.length > 0 ? [`an exact ${owners.slice(0, 2).join(" or ")}`] : []),
  ];
  return forms.length > 0 ? `Match ${forms.join(", or ")}.` : "No claim tells its customers apart: use another issuer.";
}

export function* auditReach(requirements: Requirements, rule: Rule): Generator<Finding> {
  const { platform } = requirements;
  const ways = waysIn(requirements, rule);
  const verdict = judgeWays(platform, ways);
  const shown = `the rule ${quote(ruleText(rule))}`;
  if (verdict === "open" && platform?.shared) {
    const message = `Other customers of ${platform.name} can get a token that matches ${shown}.`;
    yield error("rule-too-wide", message, safeForms(platform));
  } else if (verdict === "open") {
    const others = platform?.starts ? "Other projects and users of this issuer" : "Every user and app of this issuer";
    yield warning("rule-too-wide", `${others} may get a token that matches ${shown}.`, safeForms(platform));
  } else if (verdict === "unknown") {
    const apps = APP_CLAIMS.includes(requirements.clientClaim?.name ?? "") ? " through an accepted app" : "";
    const message = platform?.shared
      ? `${platform.name} has other customers, and it is not known whether they can match ${shown}.`
      : `It is not known who else can get a token${apps} that matches ${shown}. If anybody can sign up at this issuer, its other customers may.`;
    yield warning(
      "rule-unjudged",
      message,
      `${safeForms(platform)} No action is needed if you are sure that nobody else can get that value.`,
    );
  } else if (platform?.shared && ways.some((conditions) => namesOnlyWorkflow(platform, conditions))) {
    const message = `Anybody can call a reusable workflow whose repository is public, and ${shown} names no caller.`;
    yield warning("rule-reusable-workflow", message, "Add repository_owner_id as the client claim.");
  }
}

/** `job_workflow_ref` names the workflow that is called, not who calls it. */
function namesOnlyWorkflow(platform: Platform, conditions: Rule[]): boolean {
  return conditions
    .filter((condition) => judgeOwner(platform, condition) === "owned")
    .map(conditionText)
    .every(
      (text) =>
        /(?:^|:)job_workflow_ref:/.test(text) &&
        !/(?:^|:)repo(?:sitory(?:_owner)?(?:_id)?)?:[^*]+[/:@]/.test(`${text}:`),
    );
}

/** `powers` are what the rule's tokens may change, in words. */
export function* auditBreadth(requirements: Requirements, rule: Rule, powers: string[]): Generator<Finding> {
  const { platform } = requirements;
  if (!platform || powers.length === 0) return;
  const reached = [
    ...new Set(waysIn(requirements, rule).flatMap((conditions) => unreviewedRuns(platform, conditions))),
  ];
  if (reached.length === 0) return;
  const whom = [reached.slice(0, -1).join(", "), reached.at(-1)].filter(Boolean).join(" and ");
  const { reviewed = "one protected branch or environment" } = platform;
  yield warning(
    "rule-broad-access",
    `The rule ${quote(ruleText(rule))} matches ${whom}, so whoever can run code there gets ${quoteAll(powers, 3)}.`,
    `Allow this workload only read or inspect. Give the rest to a second one that matches ${reviewed}.`,
  );
}
