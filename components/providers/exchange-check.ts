import type { CheckResult, SmokeOutcome, SmokeTarget } from "../../protocol/check/smoke.ts";
import { formatFinding, isError } from "../../protocol/findings.ts";
import { mapValues } from "../../protocol/formats/json.ts";
import { quoteAll } from "../../protocol/formats/text.ts";
import { checkTools } from "./check-tools.ts";
import { declaredAdmin, type StoredAdmin } from "./credentials.ts";
import { changedInputs, waitingIn, type Concealing, type Host, type Provider } from "./host.ts";

/** This is a stored format: add to it, and never rename. */
export interface ExchangeCheckInputs extends Concealing {
  domainUrl: string;
  workloads: Record<string, SmokeTarget>;
  admin?: StoredAdmin;
  timeoutSeconds?: number;
  trustActive?: boolean;
  triggers?: unknown[];
}

export interface ExchangeCheckState extends ExchangeCheckInputs {
  results: Record<string, CheckResult>;
}

const PROGRESS_EVERY = 10;
const INACTIVE: CheckResult = { status: "skipped", reason: "The trust is not active." };

/** A failed run stores nothing, so the next `up` finds the same difference and runs it again. */
export function exchangeCheckProvider(host: Host): Provider<ExchangeCheckInputs, ExchangeCheckState> {
  async function prove(inputs: ExchangeCheckInputs): Promise<ExchangeCheckState> {
    if (inputs.trustActive === false) {
      host.log("The smoke check proved no workload, because the trust is not active.");
      return { ...inputs, results: mapValues(inputs.workloads, () => INACTIVE) };
    }

    const { results, findings, summary } = await run(inputs);
    const lines = findings.map(({ finding, workloads: names }) => `${quoteAll(names)}: ${formatFinding(finding)}`);
    if (findings.some(({ finding }) => isError(finding)))
      throw new Error(`The smoke check failed.\n${lines.join("\n")}`);
    lines.forEach((line) => host.log(`warning: ${line}`));
    host.log(summary);
    return { ...inputs, results };
  }

  async function run({ domainUrl, workloads, admin, timeoutSeconds }: ExchangeCheckInputs): Promise<SmokeOutcome> {
    const { smokeCheck, DomainView, sessionKey } = await checkTools();
    const ms = timeoutSeconds === undefined ? undefined : timeoutSeconds * 1000;
    const limit = ms === undefined ? {} : { propagation: ms, replication: ms, regions: ms };
    const limited = { ...host, patience: { ...host.patience, ...limit } };
    const view = new DomainView(
      domainUrl,
      waitingIn(limited),
      admin && declaredAdmin(limited, domainUrl, admin),
      sessionKey,
    );

    const total = Object.keys(workloads).length;
    return smokeCheck(view, workloads, {
      env: host.env,
      onProgress(proved) {
        if (total > PROGRESS_EVERY && proved % PROGRESS_EVERY === 0)
          host.log(`Proved ${proved} of ${total} workloads.`);
      },
    });
  }

  return {
    diff: async (_id, olds, news) => ({
      changes: changedInputs<ExchangeCheckInputs>(olds, news, ["results"]).length > 0,
    }),
    create: async (inputs) => ({ id: "exchange-check", outs: await prove(inputs) }),
    update: async (_id, _olds, news) => ({ outs: await prove(news) }),
  };
}
