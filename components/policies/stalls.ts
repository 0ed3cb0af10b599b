// For minutes after it has written a policy, Oracle's provider takes every 404 from IAM for a change that has not
// spread yet, and asks again in silence. A missing permission is such a 404, and so is a policy that it has deleted.
import * as pulumi from "@pulumi/pulumi";
import { setImmediate } from "node:timers/promises";
import { isDeepStrictEqual } from "node:util";
import { askIfAble, type Asker, type Question } from "../deployer/ask.ts";
import { peek } from "../pulumi/inputs.ts";
import { perRun, thisRun } from "../pulumi/run.ts";
import { madeByUs } from "../state/deployed.ts";
import { STOCK } from "../state/types.ts";

interface Declared {
  name?: pulumi.Input<string | undefined>;
  compartmentId: pulumi.Input<string>;
  statements: pulumi.Input<pulumi.Input<string>[]>;
}

const progress = perRun(() => ({
  asking: new Set<Promise<unknown>>(),
  declared: new Set<string | undefined>(),
  writes: false,
}));

/** For a look-up in IAM that only serves a warning. It is made before the run's first policy write, or not at all. */
export function askBeforeWrites<T>(asker: Asker, key: string, ask: Question<T>): Promise<Partial<T> | undefined> {
  const run = progress();
  const isLate = run.writes && !pulumi.runtime.isDryRun();
  const answer = askIfAble<T | undefined>(asker, key, (opts) => (isLate ? Promise.resolve(undefined) : ask(opts)));
  run.asking.add(answer);
  return answer.finally(() => run.asking.delete(answer));
}

/** Resolves once this policy may be written without making a look-up stall. */
export async function beforeWriting(policy: Declared): Promise<void> {
  const run = progress();
  const [name, statements, compartmentId] = await Promise.all([
    peek(policy.name),
    peek(pulumi.output(policy.statements)),
    peek(policy.compartmentId),
  ]);
  run.declared.add(name.value);
  const wanted = { name: name.value, statements: statements.value, compartmentId: compartmentId.value };
  const stored = (await madeByUs(STOCK.policy)).find(({ outputs }) => outputs.name === name.value)?.outputs;
  if (stored && isDeepStrictEqual({ ...stored, ...wanted }, stored)) return;
  // One answer can lead to the next question.
  while (run.asking.size > 0) await Promise.all(run.asking).then(() => setImmediate());
  run.writes = true;
  thisRun().lastWords.add(explainSlowDeletion);
}

async function explainSlowDeletion(): Promise<void> {
  const leaving = (await madeByUs(STOCK.policy)).filter(({ outputs }) => !progress().declared.has(outputs.name));
  if (leaving.length === 0) return;
  await pulumi.log.info(
    "This run writes a policy and deletes another. Oracle's provider then keeps asking for the deleted one, which " +
      "can take 4 minutes and shows no progress. Let it finish. A run that only deletes policies does not wait.",
  );
}
