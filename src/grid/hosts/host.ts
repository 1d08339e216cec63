export interface HttpReply {
  status: number;
  body: unknown;
}

export interface KeyValueStorage {
  get(name: string): Promise<string | null>;
  /** A value of null removes the entry. */
  set(name: string, value: string | null): Promise<void>;
}

/** What one action's grid needs of the place where it runs. */
export interface Host {
  /** The grid's address, which tells its drafts from another grid's. */
  readonly grid: string;
  readonly storage: KeyValueStorage;
  /** Only a bundle in Looker can be older than the hub. */
  readonly bundleVersion?: string;
  /** The promise rejects if no reply comes. */
  post(call: string, ticket: string, body: string): Promise<HttpReply>;
  /** Returns a ticket, or undefined if there is none but the one that was `refused`. */
  ticket(refused?: string): Promise<string | undefined>;
  keepTicket(ticket: string): void;
  /** Returns the dashboard's filter expressions, by the name of each filter. */
  filterExpressions?(): Record<string, string>;
  /** Calls back when the dashboard's filters change, or it runs. */
  watchDashboard?(listener: () => void): void;
  saved?(): void;
  rendered?(failure?: string): void;
}

/** How long a call may take before it counts as unanswered. */
export const CALL_MS = 45_000;
