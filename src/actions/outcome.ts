/** What a successful send did. */
export interface Outcome {
  rows: number;
  rejected?: number;
  /** It repeated an earlier delivery, so it wrote nothing itself. */
  repeated?: boolean;
}
