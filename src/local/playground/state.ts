// What the page is told. The page's code shares these types, so this file imports nothing.

/** An action as Looker lists it. */
export interface EndpointState {
  name: string;
  label: string;
  description?: string;
  path: string;
  /** What Looker would call this send. */
  type: "query" | "cell" | "dashboard";
  /** Only LookML calls this endpoint, so its token travels in the body. */
  fromLookml: boolean;
  /** The user attributes that Looker sends to it. */
  attributes: string[];
  params: Record<string, string>;
  sampleRows?: string;
  /** Cells to paste into its form. */
  samplePaste?: string;
}

export interface ActionState {
  /** The action's own endpoint comes first. */
  endpoints: [EndpointState, ...EndpointState[]];
  /** The action's forms show what is stored, so a save outdates them. */
  showsRecords: boolean;
  tables: { id: string; role: string; isView: boolean }[];
}

export interface SampleUser {
  name: string;
  attributes: Record<string, string>;
}

export interface PlaygroundState {
  /** The version changes whenever the page should be drawn anew. */
  version: string;
  label: string;
  token: string;
  mistake?: string;
  notes: string[];
  actions: ActionState[];
  users: SampleUser[];
  /** What `notify` would have posted, newest first. It is absent if no action has `notify`. */
  messages?: { webhook: string; text: string }[];
}

export interface TablePreview {
  exists: boolean;
  count: number;
  columns: { name: string; type: string }[];
  /** The newest row comes first. */
  rows: unknown[][];
}
