// Gathers what one component declares, has `diff` judge it against the state, and carries the verdict out.
import type * as pulumi from "@pulumi/pulumi";
import type { LiveVerdict } from "../../protocol/access/live.ts";
import { writeId, type WriteKind } from "../../protocol/access/order.ts";
import { formerSelf, relatedTo } from "../../protocol/access/pair.ts";
import { subjectOf, type Part, type Setup } from "../../protocol/access/setup.ts";
import { isError, type Finding } from "../../protocol/findings.ts";
import { announceProblem, type Problem } from "../args/problems.ts";
import { lineageOf } from "../pulumi/internals.ts";
import { describeFindings } from "../pulumi/report.ts";
import { mustFinish, perRun, providersWillRun, thisRun, unlessStuck } from "../pulumi/run.ts";
import { deployedSetup, partId } from "../state/setup.ts";
import { refuse } from "./refusal.ts";
import { Values } from "./values.ts";
import { Announcer, verdictsOn, type Verdict } from "./verdict.ts";
import { Watcher } from "./watcher.ts";
import { dependencyOn, leftOut, wasLeftOut, written, type Written } from "./written.ts";

/** Something that a component declares. */
export interface Piece {
  read(values: Values): Promise<Partial<Part>>;
  /** For a piece that `read` can give only after some children are written: what is sure before that. */
  assume?(values: Values, deployed: Part | undefined): Promise<Partial<Part>>;
  /** For a piece that changes as the writes are made: what it is after those. */
  confirm?(values: Values): Promise<Partial<Part>>;
}

/** A verdict is given before anything is written, before access is, and once the connections are known. */
type Stage = "start" | "access" | "end";
type Identity = Pick<Part, "kind" | "name" | "stateName"> & { type: string };

const guards = perRun(() => new Map<string, Guard>());

export class Guard {
  /** What must have passed before anything is written, and before access is. Add to them in the constructor. */
  readonly checks: Record<"start" | "access", (Promise<unknown> | undefined)[]> = { start: [], access: [] };
  /** About who signs in, and in need of no action. Each is said only by a run that changes its subject. */
  readonly notes: Promise<Problem[]>[] = [];
  /** What all the component's children wait for. */
  readonly mayStart: Promise<pulumi.Resource[]>;
  readonly #self: Part;
  readonly #pieces: Piece[] = [];
  readonly #values = new Values();
  readonly #gathered = new Map<unknown, Promise<Partial<Part>>>();
  readonly #verdict: Promise<Verdict | undefined>;
  readonly #say: Announcer;
  readonly #watcher: Watcher;
  #look: ((values: Values) => Promise<LiveVerdict>) | undefined;
  #live: LiveVerdict = { findings: [] };
  #refusal: Promise<pulumi.Resource[]> | undefined;

  /** Make it before the component's children. It judges once the constructor has returned. */
  constructor({ type, ...identity }: Identity, opts: pulumi.CustomResourceOptions) {
    const aliases = [identity.stateName, identity.name, ...namesInAliases(opts.aliases)];
    const id = partId(lineageOf(type, opts.parent), identity.stateName);
    this.#self = {
      ...{ ...identity, id, aliases, grants: [], secrets: this.#values.secrets },
      get keptBy() {
        return opts.retainOnDelete ? "retainOnDelete" : opts.protect ? "protect" : undefined;
      },
    };
    this.#say = new Announcer(identity);
    this.#watcher = new Watcher(this.#self, this.#say);
    guards().set(id, this);
    thisRun().lastWords.add(Guard.#judgeLeaving);

    const first = this.#judge("start");
    this.mayStart = first.then(() => this.#refusal ?? []);
    this.#verdict = first.then((verdict) => this.#judge("access", verdict));
    void mustFinish(`${subjectOf(identity)}, for the values that say who may do what`, this.#verdict);
    void mustFinish(
      `${subjectOf(identity)}, for its resources`,
      this.#verdict.then((verdict) => this.#finish(verdict)),
    );
  }

  /** Every name that it may have in the state. */
  get names(): string[] {
    return this.#self.aliases ?? [];
  }

  declare(piece: Piece): void {
    this.#pieces.push(piece);
  }

  /** Has it consult the domain, once, before the first verdict. */
  lookLive(look: (values: Values) => Promise<LiveVerdict>): void {
    this.#look = look;
  }

  /** Tells it which resource makes a write. That has to have the options of `watching`. */
  register(write: Written): void {
    written().set(writeId(this.#self, write.kind, write.name), write);
  }

  /** Options with which it sees a write as the engine is about to make it. */
  watching(opts: pulumi.CustomResourceOptions): pulumi.CustomResourceOptions {
    return this.#watcher.options(opts);
  }

  /** What the resource that makes this write has to depend on. */
  async before(kind: WriteKind, name = ""): Promise<pulumi.Resource[]> {
    const write = (await this.#verdict)?.writes.find(({ id }) => id === writeId(this.#self, kind, name));
    if (this.#refusal || !write) return this.#refusal ?? [];
    for (const needed of write.needs.flatMap((id) => written().get(id) ?? [])) {
      if (await wasLeftOut(needed)) return this.#refuse([leftOut(needed, "needed")], []);
    }
    return (await Promise.all(write.after.flatMap((id) => written().get(id) ?? []).map(dependencyOn))).flat();
  }

  async #judge(stage: "start" | "access", earlier?: Verdict): Promise<Verdict | undefined> {
    const deployed = await deployedSetup();
    await Promise.all(this.checks[stage].map(async (check) => check));
    if (!providersWillRun() || this.#refusal) return undefined;
    const isAsBefore = this.#pieces.every(({ assume }) => !assume);
    if (stage === "start" && this.#look)
      this.#live = await this.#look(isAsBefore ? this.#values : this.#values.withoutWaiting);
    let verdict = isAsBefore && earlier ? earlier : await this.#compare(stage, []);
    const concerns = stage === "access" ? verdict.concerns : [];
    if (concerns.length > 0) verdict = await this.#compare(stage, concerns);
    if (verdict.refusals.length > 0) {
      // A component that seems to have left the program may yet be declared.
      if (deployed.some((part) => !Guard.#declaring(part, deployed))) await thisRun().allDeclared;
      verdict = await this.#compare(stage, stage === "access" ? verdict.concerns : []);
    }
    this.#say.endings(verdict);
    const live = stage === "start" ? this.#live.findings : [];
    const refusals = [...live.filter(isError), ...verdict.refusals];
    this.#say.findings(
      live.filter((one) => !isError(one)),
      verdict.secrets,
    );
    if (refusals.length > 0) void this.#refuse(refusals, verdict.secrets);
    else if (stage === "access") {
      this.#watcher.planned = verdict;
      this.#say.outcome(verdict);
      this.#sayNotes(verdict.table?.entering ?? []);
    }
    return verdict;
  }

  /** Other components count as unchanged, but for those in `concerns`. It waits for their args, never for a verdict. */
  async #compare(stage: Stage, concerns: string[]): Promise<Verdict> {
    const [deployed, own] = await Promise.all([deployedSetup(), this.#gather(stage)]);
    const stored = deployed.find(({ id }) => id === own.id);
    const trust = this.#live.before?.(stored?.trust) ?? stored?.trust;
    const former = stored || trust ? [{ ...(stored ?? { ...this.#self, keptBy: undefined }), trust }] : [];
    const related = relatedTo([own, ...former], deployed);
    const others = related.map(async (part) => {
      const guard = Guard.#declaring(part, deployed);
      if (!guard || guard === this) return [];
      return concerns.includes(part.id) ? guard.#gatherForOther() : part;
    });
    return verdictsOn([...former, ...related], [own, ...(await Promise.all(others)).flat()])[0];
  }

  /** Its children may all be waiting for the component that asks. A grant that is then not known counts as taken away. */
  async #gatherForOther(): Promise<Part> {
    const whole = await unlessStuck(this.#gather("access"));
    if (whole) return whole;
    const part = await this.#gather("start");
    return { ...part, grants: part.grants.map((one) => (one.isPending ? { ...one, statements: [] } : one)) };
  }

  async #gather(stage: Stage): Promise<Part> {
    const all = await deployedSetup();
    const deployed = all.find((part) => formerSelf(this.#self, [part]) && Guard.#declaring(part, all) === this);
    const pieces = this.#pieces.map((piece) => {
      const way = (stage === "start" ? piece.assume : stage === "end" ? piece.confirm : undefined) ?? piece.read;
      if (!this.#gathered.has(way)) this.#gathered.set(way, way(this.#values, deployed));
      return this.#gathered.get(way) as Promise<Partial<Part>>;
    });
    const read = await Promise.all(pieces);
    return Object.assign({ ...this.#self }, ...read, {
      grants: read.flatMap(({ grants = [] }) => grants),
      switchesOn: read.flatMap(({ switchesOn = [] }) => switchesOn),
    }) as Part;
  }

  async #finish(verdict: Verdict | undefined): Promise<void> {
    if (!verdict || this.#refusal) return;
    // A first deployment has handed nothing out.
    if (this.#pieces.some(({ confirm }) => confirm) && (await deployedSetup()).length > 0) {
      const last = await this.#compare("end", []);
      this.#say.endings(last);
      this.#say.findings(last.remains, last.secrets);
    }
    const revoking = verdict.writes.flatMap(({ id, revokes }) => (revokes && written().get(id)) || []);
    for (const write of revoking) {
      if ((await wasLeftOut(write)) && !this.#refusal) this.#say.findings([leftOut(write, "revokes")]);
    }
  }

  #sayNotes(entering: string[]): void {
    const isNews = ({ path: [arg, key] }: Problem): boolean =>
      arg === "workloads" && key !== undefined ? entering.includes(String(key)) : entering.length > 0;
    const say = (notes: Problem[]): void =>
      notes.filter(isNews).forEach((note) => announceProblem(subjectOf(this.#self), note));
    // A trust has its own only once its users exist.
    for (const notes of this.notes) void notes.then(say);
  }

  #refuse(findings: Finding[], secrets: string[]): Promise<pulumi.Resource[]> {
    const { kind, name } = this.#self;
    return (this.#refusal ??= refuse(`${kind} ${name}`, describeFindings(subjectOf(this.#self), findings, secrets)));
  }

  /** The guard of the component that was deployed as this part. */
  static #declaring(part: Part, deployed: Setup): Guard | undefined {
    const isNew = ({ id }: Part): boolean => deployed.every((one) => one.id !== id);
    return (
      guards().get(part.id) ?? [...guards().values()].find((one) => formerSelf(one.#self, [part]) && isNew(one.#self))
    );
  }

  /** A component that has left the program runs no code, and only the program's end shows that it has. */
  static async #judgeLeaving(): Promise<void> {
    const before = await deployedSetup();
    if (before.every((part) => Guard.#declaring(part, before))) return;
    const after = await Promise.all([...guards().values()].map((guard) => guard.#gather("access")));
    for (const verdict of verdictsOn(before, after).filter(({ leaves }) => leaves)) {
      const say = new Announcer(verdict.part);
      say.endings(verdict);
      say.outcome(verdict);
    }
  }
}

function namesInAliases(aliases: pulumi.ResourceOptions["aliases"] = []): string[] {
  return aliases.flatMap((alias) => {
    const name = typeof alias === "string" ? alias.split("::").slice(3).join("::") : (alias as pulumi.Alias).name;
    return typeof name === "string" ? name : [];
  });
}
