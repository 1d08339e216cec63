import { CALL_MS, type Host, type HttpReply, type KeyValueStorage } from "./host";

/** The page that the hub serves. Its ticket comes in the address, and lasts as long as the tab. */
export class PageHost implements Host {
  readonly grid = location.pathname.replace(/\/+$/, "");
  readonly storage: KeyValueStorage = {
    get: async (name) => localStorage.getItem(name),
    set: async (name, value) => (value === null ? localStorage.removeItem(name) : localStorage.setItem(name, value)),
  };
  private currentTicket: string | undefined;

  constructor() {
    const given = location.hash.slice(1);
    history.replaceState(null, "", location.pathname + location.search);
    if (given) this.keepTicket(given);
    else this.currentTicket = unlessRefused(() => sessionStorage.getItem(`ticket ${this.grid}`)) ?? undefined;
  }

  async post(call: string, ticket: string, body: string): Promise<HttpReply> {
    const response = await fetch(`${this.grid}/${call}`, {
      method: "POST",
      headers: { authorization: `Bearer ${ticket}`, "content-type": "application/json" },
      body,
      signal: AbortSignal.timeout(CALL_MS),
    });
    const read = response.json();
    return { status: response.status, body: await (response.ok ? read : read.catch(() => undefined)) };
  }

  async ticket(refused?: string): Promise<string | undefined> {
    return this.currentTicket === refused ? undefined : this.currentTicket;
  }

  keepTicket(ticket: string): void {
    this.currentTicket = ticket;
    unlessRefused(() => sessionStorage.setItem(`ticket ${this.grid}`, ticket));
  }
}

/** A browser may be set to refuse storage. */
function unlessRefused<T>(work: () => T): T | undefined {
  try {
    return work();
  } catch {
    return undefined;
  }
}
