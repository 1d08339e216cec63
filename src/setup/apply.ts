import type { BigQuery } from "../bigquery";
import { findingLines } from "../common/finding";
import { counted } from "../common/wording";
import type { HubConfig } from "../config/model";
import { type PlanChoices, TablePlan } from "./table-plan";

interface ApplyOptions extends PlanChoices {
  dryRun: boolean;
  say(line: string): void;
}

/** Resolves with false if some table cannot be made as declared. */
export async function applyTables(
  config: HubConfig,
  bigquery: BigQuery,
  { dryRun, say, ...where }: ApplyOptions,
): Promise<boolean> {
  say("Reading the tables...");
  const { steps, notes, warnings, blockers } = await TablePlan.of(config, bigquery, where);
  if (steps.length > 0) say(`Plan:\n${steps.map(({ says }, index) => `  ${index + 1}. ${says}`).join("\n")}`);
  else if (blockers.length > 0) say(`Stopped by ${counted(blockers.length, "problem")}, so nothing was changed.`);
  else say("Nothing to change.");
  if (!dryRun) {
    for (const [index, step] of steps.entries()) {
      await step.run();
      say(`Done ${index + 1} of ${counted(steps.length, "step")}.`);
    }
  } else if (steps.length > 0) say("This is a dry run, so nothing was changed.");
  for (const note of notes) say(findingLines("note", note));
  for (const warning of warnings) say(findingLines("warning", warning));
  for (const blocker of blockers) say(findingLines("problem", blocker));
  return blockers.length === 0;
}
