import { status } from "@grpc/grpc-js";
import type { Fault, Method } from "../../src/local/bigquery/faults";
import type { TestClock } from "./clock";

const PASSING = [
  status.UNAVAILABLE,
  status.INTERNAL,
  status.UNKNOWN,
  status.CANCELLED,
  status.DEADLINE_EXCEEDED,
  status.ABORTED,
  status.RESOURCE_EXHAUSTED,
];

/** One of the ways in which a call to the Write API goes wrong. */
export function randomFault(method: Method, random: () => number, clock: TestClock): Fault {
  const pick = <T>(items: T[]): T => items[Math.floor(random() * items.length)] as T;
  const kind = pick<Fault["kind"]>(["end", "end", "end", "reply", "reply", "endAfterReply", "silence"]);
  if (kind === "silence") setImmediate(() => clock.advance(32_000 * random()));
  const code = random() < 0.05 ? status.NOT_FOUND : pick(PASSING);
  // An error inside a reply, like NOT_FOUND, promises that nothing was stored.
  return { method, kind, code, afterStoring: kind !== "reply" && code !== status.NOT_FOUND && random() < 0.5 };
}
