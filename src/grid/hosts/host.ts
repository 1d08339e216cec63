export interface Reply {
  status: number;
  body: unknown;
}

export interface Storage {
  get(name: string): Promise<string | null>;
  /** Null removes it. */
  set(name: string, value: string | null): Promise<void>;
}

/** What one action's grid needs of the place where it runs. */
export interface Host {
  /** Tells this grid's drafts from another's. */
  readonly grid: string;
  readonly storage: Storage;
  /** Only a bundle in Looker can be older than the hub. */
  readonly bundleVersion?: string;
  /** Rejects if no reply comes. */
  post(call: string, ticket: string, body: string): Promise<Reply>;
  /** Undefined if there is none but the one that was `refused`. */
  ticket(refused?: string): Promise<string | undefined>;
  keepTicket(ticket: string): void;
  /** By name, as Looker's filter expressions. */
  dashboardFilters?(): Record<string, string>;
  /** Calls back when the dashboard's filters change, or it runs. */
  watchDashboard?(listener: () => void): void;
  saved?(): void;
  rendered?(failure?: string): void;
}

export const CALL_MS = 45_000;
