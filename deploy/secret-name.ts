import { DEFAULT_SECRET } from "../src/settings";

export const DEFAULT_SERVICE = "looker-writeback";

/** Names the secret of a new service. Each has its own, since one token must not open both dev and prod. */
export function ownSecretOf(service: string): string {
  return service === DEFAULT_SERVICE
    ? DEFAULT_SECRET
    : `${DEFAULT_SECRET}_${service.toUpperCase().replaceAll("-", "_")}`;
}

/** `variables` are those of the service, if it exists. Looker holds its token, so it keeps its secret. */
export function secretNameFor(
  service: string,
  named: string | undefined,
  variables: Map<string, string | undefined> | undefined,
): string {
  return named ?? (variables ? (variables.get("LOOKER_SECRET_NAME") ?? DEFAULT_SECRET) : ownSecretOf(service));
}
