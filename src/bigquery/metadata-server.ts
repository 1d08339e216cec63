import { get } from "node:http";
import type { Clock } from "../common/clock";

/** Where a Cloud Run instance gets the tokens of its service account. */
export interface MetadataSettings {
  /** The server's URL, with no slash at the end. */
  url: string;
  quotaProject: string | undefined;
}

/** The server hands out the same token until it has five minutes left, so asking sooner would bring no new one. */
const RENEW_BEFORE_MS = 225_000;
const SILENCE_MS = 10_000;

/** Signs in as google-auth-library does on Cloud Run. Loading that library would be a third of a cold start. */
export class MetadataServer {
  private token: { headers: Promise<Record<string, string>>; renewAt: number } | undefined;

  constructor(
    private readonly settings: MetadataSettings,
    private readonly scope: string,
    private readonly clock: Clock,
  ) {}

  /** Simultaneous callers share one request. After a failure, make a new MetadataServer. */
  headers(): Promise<Record<string, string>> {
    if (this.token && this.clock.now() < this.token.renewAt) return this.token.headers;
    const token = {
      renewAt: Infinity,
      headers: this.fetchToken().then(({ headers, expiresAt }) => {
        token.renewAt = expiresAt - RENEW_BEFORE_MS;
        return headers;
      }),
    };
    this.token = token;
    return token.headers;
  }

  projectId(): Promise<string> {
    return this.read("project/project-id");
  }

  private async fetchToken(): Promise<{ headers: Record<string, string>; expiresAt: number }> {
    const askedAt = this.clock.now();
    const text = await this.read(`instance/service-accounts/default/token?scopes=${encodeURIComponent(this.scope)}`);
    const { access_token: token, expires_in: seconds } = parseTokenReply(text);
    if (typeof token !== "string" || typeof seconds !== "number") throw new Error("The metadata server gave no token.");
    const { quotaProject } = this.settings;
    return {
      headers: { authorization: `Bearer ${token}`, ...(quotaProject && { "x-goog-user-project": quotaProject }) },
      expiresAt: askedAt + seconds * 1000,
    };
  }

  private read(path: string): Promise<string> {
    return new Promise((resolve, reject) => {
      // A kept connection may be dead by the time the next token is due.
      const options = { agent: false, headers: { "metadata-flavor": "Google" }, timeout: SILENCE_MS };
      const request = get(`${this.settings.url}/computeMetadata/v1/${path}`, options, (reply) => {
        const { statusCode: status, headers } = reply;
        let text = "";
        reply.setEncoding("utf8").on("error", reject);
        reply.on("data", (part: string) => (text += part));
        reply.on("end", () => {
          if (status !== 200) reject(Object.assign(new Error(`The metadata server answered ${status}.`), { status }));
          else if (headers["metadata-flavor"] === "Google") resolve(text);
          else reject(new Error("Something other than the metadata server answered."));
        });
      });
      request.on("error", reject).on("timeout", () => {
        request.destroy(Object.assign(new Error("The metadata server did not answer."), { code: "ETIMEDOUT" }));
      });
    });
  }
}

function parseTokenReply(text: string): Record<string, unknown> {
  try {
    return { ...JSON.parse(text) };
  } catch {
    // The parser's message would quote the token.
    return {};
  }
}
