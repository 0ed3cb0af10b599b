/** State whose readers see each change only after a delay. Assumed: removals lag as much as additions. */
export class Replicated<State> {
  #delayMs = 0;
  #latest: State;
  #visible: State;
  #pending: { state: State; writtenAt: number; visibleAt: number }[] = [];

  constructor(initial: State) {
    this.#latest = initial;
    this.#visible = initial;
  }

  get delayMs(): number {
    return this.#delayMs;
  }

  /** A longer delay holds for later changes. A shorter one also hastens those under way. */
  set delayMs(delayMs: number) {
    this.#delayMs = delayMs;
    for (const change of this.#pending) change.visibleAt = Math.min(change.visibleAt, change.writtenAt + delayMs);
  }

  get latest(): State {
    return this.#latest;
  }

  get visible(): State {
    this.#catchUp();
    return this.#visible;
  }

  /** Edits a copy, so an edit that throws changes nothing. */
  change<Result>(edit: (draft: State) => Result): Result {
    const state = structuredClone(this.#latest);
    const result = edit(state);
    const writtenAt = Date.now();
    this.#latest = state;
    this.#pending.push({ state, writtenAt, visibleAt: writtenAt + this.#delayMs });
    this.#catchUp();
    return structuredClone(result);
  }

  #catchUp(): void {
    const now = Date.now();
    const arrived = this.#pending.findLastIndex((change) => change.visibleAt <= now);
    this.#visible = this.#pending.splice(0, arrived + 1).at(-1)?.state ?? this.#visible;
  }
}
