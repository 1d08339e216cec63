const INVISIBLE = /[\s\p{Cf}\u115f\u1160\u3164\uffa0]/u;
/** These are invisible too, but end the emoji of some flags. */
const EMOJI_TAG = /[\u{e0020}-\u{e007f}]/u;

/** Without white space and invisible marks at its ends, and in NFC. */
export function cleaned(text: string): string {
  if (/^[ -~]*$/.test(text)) return text.trim();
  const characters = [...text];
  const shows = (character: string): boolean => !INVISIBLE.test(character) || EMOJI_TAG.test(character);
  const start = characters.findIndex(shows);
  return start < 0
    ? ""
    : characters
        .slice(start, characters.findLastIndex(shows) + 1)
        .join("")
        .normalize("NFC");
}
