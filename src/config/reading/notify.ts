import type { Notify } from "../model";
import type { WrittenAction } from "../shape";
import type { ConfigPlace } from "./place";

/** The hub, Node, Google's libraries and Cloud Run give these variables a meaning of their own. */
const TAKEN =
  /^(LOOKER_SECRET.*|LOOKER_WEBHOOK_TOKEN|HUB_(CONFIG|ENV)|CALLBACK_URL_PREFIX|PORT|PATH|HOME|(K|NODE|FUNCTION|GCE|GOOGLE_CLOUD|GOOGLE_APPLICATION|X_GOOGLE)_.*|.*_(EMULATOR_HOST|STORAGE_ENDPOINT))$/;

export function notifyAt(place: ConfigPlace, { notify, approval }: WrittenAction): Notify | undefined {
  if (!notify) return undefined;
  const { webhook, events = approval ? ["proposed", "decided"] : ["saved"] } = notify;
  // The message does not quote the value, which may be the URL itself.
  if (!/^[A-Za-z_]\w{0,254}$/.test(webhook))
    place
      .at("webhook")
      .report("webhook names a variable, such as TEAM_CHAT. Use letters, digits and _, and keep the URL in a secret.");
  else if (TAKEN.test(webhook))
    place.at("webhook").report(`The variable ${webhook} has another use. Choose a name such as TEAM_CHAT.`);
  if (events.length === 0)
    place.at("events").report("The list of events is empty. Add proposed, decided or saved, or remove notify.");
  const idle = approval ? undefined : events.find((event) => event !== "saved");
  if (idle) place.at("events").report(`Without approval nothing is ${idle}. Add approval, or write events: [saved].`);
  return { webhook, events };
}
