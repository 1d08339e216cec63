import type { SampleUser } from "../state";
import type { Values } from "./form-view";

/** A browser may refuse storage. The page then remembers only while it is open. */
function storedChanges(key: string): [string, string][] {
  try {
    return [...new Map<string, string>(JSON.parse(localStorage.getItem(key) ?? "[]"))];
  } catch {
    return [];
  }
}

const CHOSEN = "chosen";

/** The ready-made users, with the attributes that the person has changed. The browser remembers those for each hub. */
export class Users {
  private readonly key: string;
  private readonly changes: Map<string, string>;

  constructor(
    readonly all: SampleUser[],
    hub: string,
  ) {
    this.key = `users of ${hub}`;
    this.changes = new Map(storedChanges(this.key));
  }

  get chosen(): string {
    return (this.all.find(({ name }) => name === this.changes.get(CHOSEN)) ?? this.all[0])?.name ?? "";
  }

  choose(name: string): void {
    this.remember(CHOSEN, name);
  }

  samplesOf(user: string): Values {
    return this.all.find(({ name }) => name === user)?.attributes ?? {};
  }

  attributesOf(user: string): Values {
    const samples = Object.entries(this.samplesOf(user));
    return Object.fromEntries(samples.map(([name, sample]) => [name, this.changes.get(`${user}.${name}`) ?? sample]));
  }

  isChanged(user: string): boolean {
    return JSON.stringify(this.attributesOf(user)) !== JSON.stringify(this.samplesOf(user));
  }

  change(user: string, attribute: string, value: string): void {
    this.remember(`${user}.${attribute}`, value === this.samplesOf(user)[attribute] ? undefined : value);
  }

  reset(user: string): void {
    for (const [name, sample] of Object.entries(this.samplesOf(user))) this.change(user, name, sample);
  }

  private remember(name: string, value: string | undefined): void {
    if (value === undefined) this.changes.delete(name);
    else this.changes.set(name, value);
    try {
      localStorage.setItem(this.key, JSON.stringify([...this.changes]));
    } catch {
      // See `storedChanges`.
    }
  }
}
