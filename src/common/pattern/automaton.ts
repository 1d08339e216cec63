// Thompson's way of matching: every state that a text can reach is followed at once, so that none is tried twice at one
// place. The time grows with the text's length, and never faster.

/** Whether something holds between two characters of a text. */
export type Assertion = (text: string, at: number) => boolean;

/** A state reads one character, or tests a place, or forks. One with no `next` is the end. */
export class State {
  /** The step in which it was last reached. */
  reachedIn = 0;

  constructor(
    public next: State | undefined,
    readonly other?: State,
    readonly reads?: (code: number) => boolean,
    readonly holds?: Assertion,
  ) {}
}

/** How many more states a match may visit. */
export interface Effort {
  left: number;
}

function codeBefore(text: string, at: number): number {
  const pair = text.codePointAt(at - 2) ?? 0;
  return pair > 0xffff ? pair : text.charCodeAt(at - 1);
}

export class Automaton {
  private step = 0;
  // These lists are kept between texts, since a result may have millions.
  private readonly pending: State[] = [];
  private readonly reading: State[] = [];

  /** With `unicode`, a surrogate pair is one character. */
  constructor(
    private readonly start: State,
    private readonly unicode: boolean,
    private readonly backward = false,
  ) {}

  /**
   * Follows one way at a time, the greedy one first, which is far quicker for most texts that match. Returns undefined
   * after that many visits. It reads forward only.
   */
  guess(text: string, visits: number): boolean | undefined {
    const forks: State[] = [];
    const places: number[] = [];
    let state: State | undefined = this.start;
    let at = 0;
    for (let left = visits; left > 0; left--) {
      if (state.other) {
        forks.push(state.other);
        places.push(at);
      }
      let goesOn: boolean = !state.holds || state.holds(text, at);
      if (state.reads) {
        const code = this.unicode ? (text.codePointAt(at) as number) : text.charCodeAt(at);
        goesOn = at < text.length && state.reads(code);
        at += code > 0xffff ? 2 : 1;
      } else if (!state.next && at === text.length) return true;
      state = goesOn ? state.next : undefined;
      if (state) continue;
      state = forks.pop();
      if (!state) return false;
      at = places.pop() as number;
    }
    return undefined;
  }

  /**
   * Returns whether the whole text matches. Given `ends`, it instead starts a match at every place, and marks the places
   * where one ends. The answer means nothing if `effort` has run out.
   */
  run(text: string, effort: Effort, ends?: Uint8Array): boolean {
    const { pending, reading, backward, unicode } = this;
    const last = backward ? 0 : text.length;
    let at = backward ? text.length : 0;
    let waiting = 0;
    pending[waiting++] = this.start;
    for (;;) {
      const step = ++this.step;
      let readers = 0;
      let hasEnded = false;
      while (waiting > 0) {
        const state = pending[--waiting] as State;
        if (state.reachedIn === step) continue;
        state.reachedIn = step;
        effort.left--;
        if (state.reads) reading[readers++] = state;
        else if (!state.next) hasEnded = true;
        else if (!state.holds || state.holds(text, at)) pending[waiting++] = state.next;
        if (state.other) pending[waiting++] = state.other;
      }
      if (ends && hasEnded) ends[at] = 1;
      if (at === last || effort.left < 0) return hasEnded;

      let code = text.charCodeAt(backward ? at - 1 : at);
      if (unicode && code >= 0xd800) code = backward ? codeBefore(text, at) : (text.codePointAt(at) as number);
      for (let index = 0; index < readers; index++) {
        const state = reading[index] as State;
        if (state.reads?.(code)) pending[waiting++] = state.next as State;
      }
      if (ends) pending[waiting++] = this.start;
      if (waiting === 0) return false;
      at += (code > 0xffff ? 2 : 1) * (backward ? -1 : 1);
    }
  }
}
