/** What a successful send did. */
export interface Outcome {
  rows: number;
  rejected?: number;
  /** What to tell the user, where the count does not say it. */
  message?: string;
  /** It repeated an earlier delivery, so it wrote nothing itself. */
  repeated?: boolean;
}
