// Which of a platform's sample runs a token's conditions let in.
import { fixedPrefix, isExact, type Rule } from "../trust/rules.ts";
import type { Platform, Sample } from "./platform.ts";
import { canContain, canStartWith, readWhole } from "./templates.ts";

/** Whether some text of this form meets the rule. What follows an inner `*` is not counted on. */
export function canMeet(rule: Rule, template: string): boolean {
  if (rule.operator === "co") return canContain(template, rule.value);
  return isExact(rule) ? readWhole(template, rule.value) !== undefined : canStartWith(template, fixedPrefix(rule));
}

/** What a rule on a subject of `key:value` pairs says about each key. */
function pairsIn({ oddPart }: Platform, rule: Rule): Rule[] {
  // What a part of a subject has before its first colon may be the end of anything.
  const text = rule.operator === "co" ? `${rule.value.replace(/^[^:]*:?/, "")}*` : rule.value.replace(/\*.*/, "*");
  const pairs = (oddPart ? text.replace(...oddPart) : text).matchAll(/([^:]*):([^:]*):?/g);
  return [...pairs].map(([, claim = "", value = ""]) => ({ claim, operator: "eq", value }));
}

function admits(platform: Platform, sample: Sample, condition: Rule): boolean {
  const tests = condition.claim === "sub" && !sample.sub ? pairsIn(platform, condition) : [condition];
  return tests.every((test) => {
    const forms = Object.hasOwn(sample, test.claim) ? sample[test.claim] : undefined;
    return forms === undefined || [forms].flat().some((form) => canMeet(test, form));
  });
}

/** The names of the unreviewed runs whose token can meet all these conditions. */
export function unreviewedRuns(platform: Platform, conditions: Rule[]): string[] {
  return Object.entries(platform.unreviewed ?? {})
    .filter(([, sample]) => conditions.every((condition) => admits(platform, sample, condition)))
    .map(([name]) => name);
}
