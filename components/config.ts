import { canonicalDomainUrl } from "../protocol/urls.ts";
import { parseArgs } from "./args/parse.ts";
import { isFatal, withoutSecrets, type Path, type Problem } from "./args/problems.ts";
import { FEDERATION_RULES } from "./federation-rules.ts";

export { canonicalDomainUrl };

/**
 * Every error in one federation's args, found without making anything. For args that come from config, where all
 * federations should be reported together. The values in `secrets` are kept out of the messages.
 */
export function findProblems(args: unknown, secrets: { path: Path; value: unknown }[] = []): Problem[] {
  return parseArgs(args, FEDERATION_RULES)
    .problems.filter(isFatal)
    .map((problem) => withoutSecrets(problem, secrets));
}
