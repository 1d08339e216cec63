import { clipped } from "../../common/wording";

// Slack and Google Chat both make mentions and links of <…>, and links of bare URLs and addresses. Slack's escapes are
// HTML entities, and Google Chat documents none. So text is made inert in ways that need no decoding.

const MAX_CHARACTERS = 200;
/** A zero-width space cannot be seen, and it ends a URL, an address, an entity or an emoji's name. */
const BREAK = "\u200b";
const LOOKALIKES: Record<string, string> = { "<": "\u2039", ">": "\u203a", "`": "'" };

/** Returns a label or an address as text that neither service turns into a mention, a link or formatting. */
export function inert(text: string): string {
  const plain = clipped(text.replace(/[\s\p{Cc}\p{Bidi_Control}]+/gu, " ").trim(), MAX_CHARACTERS)
    .replace(/[<>`]/g, (character) => LOOKALIKES[character] as string)
    .replace(/[@#&:.](?=\S)/g, `$&${BREAK}`);
  return /[*_~]/.test(plain) ? `\`${plain}\`` : plain;
}

/** Returns a message as its readers see it. */
export function asRead(text: string): string {
  return text.replaceAll(BREAK, "").replaceAll("`", "");
}
