import type { Refusal, RefusalCode } from "../common/refusal";
import { clipped } from "../common/wording";
import { NOTHING_SAVED } from "../common/write-receipt";

const MAX_MESSAGE_LENGTH = 64_000;

export interface FormField {
  name: string;
  label: string;
  description?: string;
  type: "string" | "textarea" | "select" | "oauth_link";
  /** Where the button of an `oauth_link` leads. */
  oauth_url?: string;
  required: boolean;
  default?: string;
  /** Looker asks for the form again when this field changes. */
  interactive?: boolean;
  options?: { name: string; label: string }[];
}

/** What Looker shows the owner of a schedule that failed. */
interface LookerError {
  http_code: number;
  status_code: string;
  message: string;
  location: string;
  documentation_url: string;
}

type ErrorKind = [httpCode: number, statusCode: string];

/** Any other refusal is of a request that its sender can correct. */
const ERROR_KINDS: Partial<Record<RefusalCode, ErrorKind>> = {
  invalid_values: [400, "INVALID_ARGUMENT"],
  misconfigured: [400, "FAILED_PRECONDITION"],
  unauthorized: [401, "UNAUTHENTICATED"],
  not_allowed: [403, "PERMISSION_DENIED"],
  locked: [400, "FAILED_PRECONDITION"],
  stale: [409, "ABORTED"],
  body_too_large: [413, "PAYLOAD_TOO_LARGE"],
  busy: [429, "RESOURCE_EXHAUSTED"],
  internal: [500, "INTERNAL"],
  bigquery_failed: [502, "BAD_GATEWAY"],
  secret_unreadable: [503, "UNAVAILABLE"],
};

export function httpCodeOf(code: RefusalCode): number {
  return ERROR_KINDS[code]?.[0] ?? 400;
}

export interface ExecuteReply {
  looker: {
    success: boolean;
    message?: string;
    refresh_query: boolean;
    validation_errors?: Record<string, string>;
    error?: LookerError;
  };
}

export function successReply(message: string): ExecuteReply {
  return { looker: { success: true, message, refresh_query: true } };
}

/** A message may quote what was sent, or come from an action's own check, and neither has a limit. */
function bounded(message: string): string {
  return clipped(message, MAX_MESSAGE_LENGTH);
}

export function failureReply(
  { code, message: reason, options: { fieldErrors } }: Refusal,
  saved = NOTHING_SAVED,
): ExecuteReply {
  const message = bounded(`${saved} ${reason}`);
  const [httpCode, statusCode] = ERROR_KINDS[code] ?? [400, "BAD_REQUEST"];
  return {
    looker: {
      success: false,
      message,
      refresh_query: false,
      validation_errors: fieldErrors?.size
        ? Object.fromEntries([...fieldErrors].map(([name, text]) => [name, bounded(text)]))
        : undefined,
      error: {
        http_code: httpCode,
        status_code: statusCode,
        message,
        // Looker's own hub gives this location.
        location: "ActionContainer",
        documentation_url: "https://cloud.google.com/looker/docs/action-hub",
      },
    },
  };
}

export function formFailureReply(message: string): { error: string } {
  return { error: bounded(message) };
}
