export const CALL_MS = 60_000;

/** One change of a plan. */
export interface Step {
  says: string;
  run(): Promise<unknown>;
}
