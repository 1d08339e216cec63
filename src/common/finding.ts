import { misconfigured } from "./refusal";

/** Something that an admin must mend, and how. Neither part holds a user's value. */
export interface Finding {
  problem: string;
  fix: string;
  /** The statements of which `fix` speaks, to be run in this order. */
  sql?: string[];
  /** If this table comes from a CSV file, the fix is to give a column this heading there. */
  inCsv?: { table: string; heading: string };
}

/** Takes the findings about one subject. None means that it is in order. */
export type Report = (subject: string, findings: Finding[]) => void;

export function findingLines(severity: string, { problem, fix, sql }: Finding): string {
  const script = sql
    ? `\n\n${sql.map((statement) => `${statement};\n`.replace(/^(?=.)/gm, " ".repeat(12))).join("")}`
    : "";
  return `${severity.padEnd(8)}${problem}${fix ? `\n        Fix: ${fix}` : ""}${script}`;
}

export function refuseFindings(findings: Finding[]): void {
  if (findings.length > 0) throw misconfigured(findings.map(({ problem, fix }) => `${problem} ${fix}`).join(" "));
}
