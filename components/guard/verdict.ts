// What `diff` makes of one component, and how a run says it.
import * as pulumi from "@pulumi/pulumi";
import { diff, type Change } from "../../protocol/access/diff.ts";
import { warnOfEndings } from "../../protocol/access/endings.ts";
import { subjectOf, type Part, type Setup } from "../../protocol/access/setup.ts";
import { formatTable } from "../../protocol/access/table.ts";
import type { Finding } from "../../protocol/findings.ts";
import { announce } from "../pulumi/report.ts";

export type Verdict = Change & { before: Setup; after: Setup; secrets: string[] };

/** One for each part of `after`, in its order, and then one for each part that leaves. */
export function verdictsOn(before: Setup, after: Setup): [Verdict, ...Verdict[]] {
  const secrets = [...new Set([...before, ...after].flatMap((part) => part.secrets))];
  const changes = diff(before, after, { project: pulumi.getProject(), stack: pulumi.getStack() });
  return changes.map((change) => ({ ...change, before, after, secrets })) as [Verdict];
}

/** Speaks for one component. A later verdict repeats much of an earlier one, so it says each thing once. */
export class Announcer {
  readonly #subject: string;
  readonly #said = new Set<string>();

  constructor(part: Pick<Part, "kind" | "name">) {
    this.#subject = subjectOf(part);
  }

  findings(findings: Finding[], secrets: string[] = []): void {
    const news = findings.filter(({ message }) => this.#isNews(message));
    announce(this.#subject, news, secrets);
  }

  /** Say them as soon as their cause is known, so that a run which fails later has still said it. */
  endings({ part, was, endings, secrets, leaves }: Verdict): void {
    const news = endings.map((one) => ({
      ...one,
      workloads: one.workloads.filter((key) => this.#isNews(`${key} ${one.cause}`)),
    }));
    this.findings(warnOfEndings(part, news, { was, isPreview: leaves || pulumi.runtime.isDryRun() }), secrets);
  }

  /** `cause` is for a table that corrects an earlier one. */
  outcome({ part, table, untilDeleted, remains, secrets }: Verdict, cause?: string): void {
    if (table) void pulumi.log.info(formatTable(part, table, secrets, cause));
    if (untilDeleted && this.#isNews(untilDeleted)) void pulumi.log.info(`${this.#subject}: ${untilDeleted}`);
    this.findings(remains, secrets);
  }

  #isNews(text: string): boolean {
    return !this.#said.has(text) && Boolean(this.#said.add(text));
  }
}
