import type { PlaygroundState } from "../state";
import { byId, element } from "./dom";

let drawn = "";

/** Shows what `notify` would have posted. The list is drawn again only when it changes. */
export function showMessages({ messages }: PlaygroundState): void {
  byId("messages").hidden = messages === undefined;
  const content = JSON.stringify(messages ?? []);
  if (content === drawn) return;
  drawn = content;
  const items = (messages ?? []).map(({ webhook, text }) =>
    element("li", {}, element("code", {}, webhook), ` ${text.replace(/<(\S+)\|(.*)>$/, "$2: $1")}`),
  );
  byId("message-list").replaceChildren(...items);
}
