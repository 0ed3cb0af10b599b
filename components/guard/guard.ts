// Gathers what one component declares, has `diff` judge it against the state, and carries the verdict out.
import * as pulumi from "@pulumi/pulumi";
import { diff, type Change } from "../../protocol/access/diff.ts";
import { warnOfEndings } from "../../protocol/access/endings.ts";
import type { LiveVerdict } from "../../protocol/access/live.ts";
import { writeId, type WriteKind } from "../../protocol/access/order.ts";
import { formerSelf, relatedTo } from "../../protocol/access/pair.ts";
import { subjectOf, type Part, type Setup } from "../../protocol/access/setup.ts";
import { formatTable } from "../../protocol/access/table.ts";
import { isError, type Finding } from "../../protocol/findings.ts";
import { announceProblem, type Problem } from "../args/problems.ts";
import { lineageOf } from "../pulumi/internals.ts";
import { announce, describeFindings } from "../pulumi/report.ts";
import { mustFinish, perRun, providersWillRun, thisRun } from "../pulumi/run.ts";
import { deployedSetup, partId } from "../state/setup.ts";
import { leftOut, wasLeftOut, type Written } from "./left-out.ts";
import { refuse } from "./refusal.ts";
import { Values } from "./values.ts";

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
type Verdict = Change & { secrets: string[] };

const guards = perRun(() => new Map<string, Guard>());
/** What the program has registered for each write that may change access. */
const written = perRun(() => new Map<string, Written>());
const stackOf = (): { project: string; stack: string } => ({ project: pulumi.getProject(), stack: pulumi.getStack() });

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
  readonly #said = new Set<string>();
  #look: ((values: Values) => Promise<LiveVerdict>) | undefined;
  #live: LiveVerdict = { findings: [] };
  #refusal: Promise<pulumi.Resource[]> | undefined;

  /** Make it before the component's children. It judges once the constructor has returned. */
  constructor({ type, ...identity }: Identity, opts: pulumi.CustomResourceOptions) {
    const aliases = [identity.stateName, identity.name, ...namesInAliases(opts.aliases)];
    const keptBy = opts.retainOnDelete ? "retainOnDelete" : opts.protect ? "protect" : undefined;
    const id = partId(lineageOf(type, opts.parent), identity.stateName);
    this.#self = { ...identity, id, aliases, keptBy, grants: [], secrets: this.#values.secrets };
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

  /** Tells it which resource makes a write. */
  register(kind: WriteKind, name: string, resource: Written["resource"]): void {
    written().set(writeId(this.#self, kind, name), { kind, name: name || this.#self.name, resource });
  }

  /** What the resource that makes this write has to depend on. */
  async before(kind: WriteKind, name = ""): Promise<pulumi.Resource[]> {
    const write = (await this.#verdict)?.writes.find(({ id }) => id === writeId(this.#self, kind, name));
    if (this.#refusal || !write) return this.#refusal ?? [];
    for (const needed of write.needs.flatMap((id) => written().get(id) ?? [])) {
      if (await wasLeftOut(needed)) return this.#refuse([leftOut(needed, "needed")], []);
    }
    return Promise.all(write.after.flatMap((id) => written().get(id)?.resource ?? []).map(async (one) => one));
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
    this.#sayEndings(verdict);
    const live = stage === "start" ? this.#live.findings : [];
    const refusals = [...live.filter(isError), ...verdict.refusals];
    this.#say(
      live.filter((one) => !isError(one)),
      verdict.secrets,
    );
    if (refusals.length > 0) void this.#refuse(refusals, verdict.secrets);
    else if (stage === "access") {
      sayOutcome(verdict);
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
      // A federation's children may all be waiting for this component.
      return concerns.includes(part.id) ? guard.#gather(part.kind === "Federation" ? "start" : "access") : part;
    });
    const [before, after] = [
      [...former, ...related],
      [own, ...(await Promise.all(others)).flat()],
    ];
    return { ...(diff(before, after, stackOf())[0] as Change), secrets: secretsIn(before, after) };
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
      this.#sayEndings(last);
      this.#say(last.remains, last.secrets, verdict.remains);
    }
    const revoking = verdict.writes.flatMap(({ id, revokes }) => (revokes && written().get(id)) || []);
    for (const write of revoking) {
      if ((await wasLeftOut(write)) && !this.#refusal) this.#say([leftOut(write, "revokes")], []);
    }
  }

  /** Each is said as soon as its cause is known, so that a run which fails later has still said it. */
  #sayEndings({ part, endings, secrets }: Verdict): void {
    const isNew = (text: string): boolean => !this.#said.has(text) && Boolean(this.#said.add(text));
    const news = endings.map((one) => ({
      ...one,
      workloads: one.workloads.filter((key) => isNew(`${key} ${one.cause}`)),
    }));
    this.#say(warnOfEndings(part, news, { isPreview: pulumi.runtime.isDryRun() }), secrets);
  }

  #sayNotes(entering: string[]): void {
    const isNews = ({ path: [arg, key] }: Problem): boolean =>
      arg === "workloads" && key !== undefined ? entering.includes(String(key)) : entering.length > 0;
    const say = (notes: Problem[]): void =>
      notes.filter(isNews).forEach((note) => announceProblem(subjectOf(this.#self), note));
    // A trust has its own only once its users exist.
    for (const notes of this.notes) void notes.then(say);
  }

  #say(findings: Finding[], secrets: string[], said: Finding[] = []): void {
    const news = findings.filter(({ message }) => !said.some((one) => one.message === message));
    announce(subjectOf(this.#self), news, secrets);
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
    const secrets = secretsIn(before, after);
    for (const change of diff(before, after, stackOf()).filter(({ leaves }) => leaves)) {
      announce(subjectOf(change.part), warnOfEndings(change.part, change.endings, { isPreview: true }), secrets);
      sayOutcome({ ...change, secrets });
    }
  }
}

const secretsIn = (...setups: Setup[]): string[] => [...new Set(setups.flat().flatMap(({ secrets }) => secrets))];

function sayOutcome({ part, table, remains, secrets }: Verdict): void {
  if (table) void pulumi.log.info(formatTable(part, table, secrets));
  announce(subjectOf(part), remains, secrets);
}

function namesInAliases(aliases: pulumi.ResourceOptions["aliases"] = []): string[] {
  return aliases.flatMap((alias) => {
    const name = typeof alias === "string" ? alias.split("::").slice(3).join("::") : (alias as pulumi.Alias).name;
    return typeof name === "string" ? name : [];
  });
}

const building = new WeakMap<object, Guard>();

/** While `build` runs, the users and the trust that are made under `parent` are part of what this guard judges. */
export function guarding<T>(parent: pulumi.Resource, guard: Guard, build: () => T): T {
  building.set(parent, guard);
  try {
    return build();
  } finally {
    building.delete(parent);
  }
}

export const guardAround = ({ parent }: pulumi.ResourceOptions): Guard | undefined => parent && building.get(parent);
