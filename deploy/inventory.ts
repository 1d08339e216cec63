import { CommandFailed, failedWith, type Shell } from "./shell";
import { API_OFF } from "./waiting";

const NOT_FOUND = /\bNOT_FOUND\b|Cannot find service|status=\[404\]|HTTPError 404/;
export const DENIED = /PERMISSION_DENIED|does not have permission|status=\[403\]|HTTPError 403/;

/** Asks gcloud what exists. Only "not found" means that a thing is absent: any other failure is thrown. */
export class Inventory {
  private readonly answers = new Map<string, string | undefined>();

  constructor(
    private readonly shell: Shell,
    private readonly enablesApis: boolean,
  ) {}

  /** Resolves with the command's output, or undefined if there is no such thing. Answers are cached. */
  async ask(command: string[]): Promise<string | undefined> {
    const key = command.join(" ");
    if (!this.answers.has(key)) {
      const { ok, stdout, stderr } = await this.shell.attempt(command);
      if (!ok && !this.shell.dryRun && !NOT_FOUND.test(stderr)) throw new CommandFailed(command, stderr);
      this.answers.set(key, ok ? stdout : undefined);
    }
    return this.answers.get(key);
  }

  /** Asks before anything changes. An API that is still to be enabled leaves the question open for `find`. */
  preview(command: string[]): Promise<string | undefined> {
    return this.ask(command).catch((error: unknown) => {
      if (this.enablesApis && failedWith(error, API_OFF.sign)) return undefined;
      throw error;
    });
  }

  /** Asks after the APIs are enabled, and waits for one that does not answer yet. */
  find(command: string[]): Promise<string | undefined> {
    return this.shell.retryWhileDelayed([API_OFF], () => this.ask(command));
  }
}
