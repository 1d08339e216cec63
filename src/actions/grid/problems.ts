import type { GridProblem } from "../../common/grid-protocol";
import { counted } from "../../common/wording";
import { refusalCodeOf } from "../../records/model";

/** The most JSON that the problems of one reply may take. Some 10,000 ordinary ones fit. */
const MAX_PROBLEM_BYTES = 1024 * 1024;

/** Makes the function that says whether one more problem fits the reply. The first always does, so that it can be mended. */
export function problemBudget(): (problem: object) => boolean {
  let spent = 0;
  return (problem) => {
    if (spent > MAX_PROBLEM_BYTES) return false;
    const isFirst = spent === 0;
    spent += Buffer.byteLength(JSON.stringify(problem));
    return isFirst || spent <= MAX_PROBLEM_BYTES;
  };
}

/** Returns the first problems, and one that counts the rest. It names no edit, so a grid shows it as a message. */
export function boundedProblems(problems: GridProblem[]): GridProblem[] {
  const fits = problemBudget();
  const end = problems.findIndex((problem) => !fits(problem));
  if (end < 0) return problems;
  const rest = problems.slice(end);
  const message = `This leaves out ${counted(rest.length, "more problem")}. Correct the others, and try again.`;
  return [...problems.slice(0, end), { edit: -1, message, code: refusalCodeOf(rest) }];
}
