import type { Clock } from "../../common/clock";
import type { Finding } from "../../common/finding";
import type { ActionConfig, HubConfig } from "../../config/model";
import { webhooksOf } from "../../config/webhooks";
import type { Send } from "../../looker/send";
import type { Settings } from "../../settings";
import { type ChatMessage, messageFor } from "./message";
import { post, webhookFinding } from "./webhook";

export interface NotifyParts {
  config: HubConfig;
  settings: Settings;
  clock: Clock;
  /** If this is given, it takes every message, and no webhook is called. */
  onMessage?: (message: ChatMessage) => void;
}

/** Tells the action's channel what a send has stored. Resolves with what to log if that failed, and never rejects. */
export async function announce(
  { config, settings, clock, onMessage }: NotifyParts,
  action: ActionConfig,
  send: Send,
): Promise<string | undefined> {
  try {
    const message = messageFor(action, send, config.lookerOrigins);
    if (!message) return undefined;
    if (onMessage) {
      onMessage(message);
      return undefined;
    }
    const { webhook, text } = message;
    const url = settings.chatUrl(webhook);
    if (url === undefined) return undefined;
    const unusable = webhookFinding(webhook, url);
    if (unusable) return unusable.problem;
    const failure = await post(url, text, clock);
    return failure && `The webhook in ${webhook} ${failure}.`;
  } catch {
    return "The message could not be handed over.";
  }
}

/** Returns a warning for each webhook that cannot be called. */
export function webhookWarnings({ config, settings, onMessage }: NotifyParts): Finding[] {
  return onMessage ? [] : webhooksOf(config).flatMap((name) => webhookFinding(name, settings.chatUrl(name)) ?? []);
}
