import { dig, type Json, type JsonObject, listAt, textAt, textOf } from "../../common/json";
import { Refusal } from "../../common/refusal";
import { clipped, sentence } from "../../common/wording";

/** `detail` goes to the log, so it holds nothing from the result. */
export function badResult(message: string, detail: string): Refusal {
  return new Refusal("bad_result", message, { detail });
}

export function lookerFailed(reason: string): Refusal {
  const message = `Looker could not run the query: ${sentence(clipped(reason, 1000))} Correct it and send again.`;
  return badResult(message, "Looker reported an error");
}

/** `json_bi` is the one format that keeps its rows under `rows`. */
export function jsonBiRefusal(): Refusal {
  return badResult(
    "The result is in Looker's json_bi format, which this hub does not read. Ask a Looker admin to refresh the action hub, then choose the format again and send.",
    "json_bi result",
  );
}

function reasonOf(error: Json): string {
  const parts = [textAt(error, "message"), textAt(error, "message_details")].filter((part) => part !== undefined);
  return parts.length > 0 ? parts.join(": ") : textOf(error);
}

/** Throws if a result's top-level keys report a failure. */
export function refuseReportedErrors(metadata: JsonObject): void {
  for (const key of ["looker_error", "errors", "sql_error"]) {
    const value = dig(metadata, key);
    const errors = Array.isArray(value) ? listAt(metadata, key) : [value];
    const real = errors.filter((error) => error && !(error instanceof Map && error.size === 0));
    if (real.length > 0) throw lookerFailed(real.map(reasonOf).join("; "));
  }
}

/** A stream that fails midway stops being JSON, but what follows may still say why. */
export function reasonIn(text: string): string | undefined {
  const found = /"(?:looker_error|sql_error|message)"\s*:\s*"((?:[^"\\]|\\.){1,1000})/.exec(text.slice(-100_000));
  return found?.[1]?.replace(/\\(["\\/])/g, "$1").replace(/\\[nrt]/g, " ");
}
