import type { Row } from "../../bigquery/rows/row-layout";
import { ValueError } from "../../bigquery/values/codec";
import { matchesOf } from "../../config/declaration";
import { OptionChecks } from "../../records/option-checks";
import { keyCells } from "../../records/proposals";
import type { RequestContext } from "./editor";

/** For each key, whether the user may choose it. An option that is matched to the user keeps others' records from them. */
export async function choosable(context: RequestContext, keys: Row[]): Promise<boolean[]> {
  const { log } = context;
  const personal = log.key.filter(({ config }) => matchesOf(config).some(({ source }) => source.kind === "user"));
  if (personal.length === 0) return keys.map(() => true);
  const holdings = keys.map((key) => ({ cells: keyCells(log, { key }), values: undefined }));
  const options = new OptionChecks(log, context.userOptions());
  await options.check(holdings);
  return holdings.map((holding) =>
    personal.every((column) => !(options.reading(holding, column) instanceof ValueError)),
  );
}
