import type { EndpointState } from "../state";
import { byId } from "./dom";

const MAX_SHOWN = 4000;

function show(id: string, head: string, body: unknown): void {
  const text = JSON.stringify(body, null, 2);
  byId(id).textContent = `${head}\n\n${text.length > MAX_SHOWN ? `${text.slice(0, MAX_SHOWN)}…` : text}`;
}

/** Calls a route of the hub as Looker would, and shows the exchange unless it is made `quietly`. */
export async function callAsLooker<T>(
  action: EndpointState,
  route: "form" | "execute",
  token: string,
  body: { data: object },
  quietly = false,
): Promise<T> {
  const path = `/${action.path}/${route}`;
  const withToken = (value: string): object =>
    action.fromLookml ? { ...body, data: { ...body.data, hub_token: value } } : body;
  const reply = await fetch(path, {
    method: "POST",
    headers: {
      "content-type": "application/json",
      "x-looker-webhook-id": crypto.randomUUID().replaceAll("-", ""),
      ...(action.fromLookml ? {} : { authorization: `Token token="${token}"` }),
    },
    body: JSON.stringify(withToken(token)),
  });
  const answer = (await reply.json()) as T;
  if (quietly) return answer;
  show("request", `POST ${path}${action.fromLookml ? "" : '\nAuthorization: Token token="…"'}`, withToken("…"));
  show("reply", `${reply.status} ${reply.statusText}`, answer);
  return answer;
}
