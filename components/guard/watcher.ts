// Judges a write again if Pulumi's own transforms have changed it. Only a resource hook is shown the final inputs.
import * as pulumi from "@pulumi/pulumi";
import { AsyncResource } from "node:async_hooks";
import { writeId, type WriteKind } from "../../protocol/access/order.ts";
import * as rewrites from "../../protocol/access/rewrite.ts";
import { subjectOf, type Part } from "../../protocol/access/setup.ts";
import { describeFindings } from "../pulumi/report.ts";
import { providersWillRun } from "../pulumi/run.ts";
import { verdictsOn, type Announcer, type Verdict } from "./verdict.ts";
import { rewriteOf, written } from "./written.ts";

/** By the last part of a resource's type. */
const KINDS: Record<string, WriteKind> = { DomainsGroup: "group", Policy: "policy", GroupMemberships: "memberships" };

export class Watcher {
  /** The verdict by which the writes were ordered, once it is given. */
  planned: Verdict | undefined;
  readonly #self: Part;
  readonly #say: Announcer;
  /** A new group need not wait for the verdict. It gives nothing without its policy, and is judged with that. */
  readonly #newGroups = new Map<string, rewrites.Rewrite>();
  #hook: pulumi.ResourceHook | undefined;
  /** The part with the writes that have been changed so far. */
  #rewritten: Part | undefined;

  constructor(self: Part, say: Announcer) {
    this.#self = self;
    this.#say = say;
  }

  /** The options that a resource needs to be watched. */
  options(opts: pulumi.CustomResourceOptions): pulumi.CustomResourceOptions {
    if (!providersWillRun()) return opts;
    this.#hook ??= new pulumi.ResourceHook(this.#self.id, AsyncResource.bind(this.#look.bind(this)), {
      onDryRun: true,
    });
    const { beforeCreate = [], beforeUpdate = [] } = opts.hooks ?? {};
    const own = { beforeCreate: [this.#hook, ...beforeCreate], beforeUpdate: [this.#hook, ...beforeUpdate] };
    return { ...opts, hooks: { ...opts.hooks, ...own } };
  }

  /** Rejects to stop the write. The engine waits for this, so it must wait for no resource and no verdict. */
  async #look({ type, name, newInputs = {}, oldInputs }: pulumi.ResourceHookArgs): Promise<void> {
    const kind = KINDS[type.split(":").at(-1) ?? ""] ?? "trust";
    const write = written().get(writeId(this.#self, kind, kind === "trust" ? "" : name));
    if (!write) return;
    write.wasBegun = true;
    const rewrite = await rewriteOf(write, newInputs);
    if (kind === "group" && !oldInputs) return void this.#newGroups.set(name, rewrite);
    for (const one of [kind === "policy" && this.#newGroups.get(name), rewrite]) {
      if (one && rewrites.isRewritten(one)) this.#judge(one);
    }
  }

  #judge(rewrite: rewrites.Rewrite): void {
    const refusal = new Error(describeFindings(subjectOf(this.#self), [rewrites.tooLate(this.#self, rewrite)]));
    const { planned } = this;
    if (!planned) throw refusal;
    const was = this.#rewritten ?? planned.part;
    const now = rewrites.withRewrite(was, rewrite);
    const [needed] = verdictsOn(planned.before, planned.after.with(0, now));
    if (!rewrites.fitsOrder(now, rewrite, { planned, needed, isPreview: pulumi.runtime.isDryRun() })) throw refusal;
    this.#rewritten = now;

    const [{ table }] = verdictsOn(planned.after.with(0, was), planned.after.with(0, { ...now, switchesOn: [] }));
    this.#say.endings(needed);
    this.#say.outcome({ ...needed, table }, rewrites.describeRewrite(now, rewrite));
  }
}
