import { el, fill } from "./dom";

/** These characters are invisible, and reorder the text around them. */
const BIDI_CONTROL = /([\u202a-\u202e\u2066-\u2069])/;

/** Shows a text that someone typed, whole and in a box of its own, so that it cannot pass for the grid's words. */
export function userText(text: string): HTMLElement {
  const parts = text.split(BIDI_CONTROL).map((part) => {
    return BIDI_CONTROL.test(part) ? el("mark", {}, `U+${part.charCodeAt(0).toString(16).toUpperCase()}`) : part;
  });
  return el("bdi", { class: "user-text" }, ...parts);
}

/** Makes a line that quotes a reason or a note under its name. The line is hidden while it has no text. */
export function quotation(name: string): { element: HTMLElement; show(text: string | undefined): void } {
  // A long text scrolls, so the keyboard must be able to reach it.
  const box = el("div", { role: "group", "aria-label": name, tabindex: "0" });
  const element = el("div", { class: "quotation", hidden: true }, el("b", { "aria-hidden": "true" }, name), box);
  let shown: string | undefined;
  const show = (text: string | undefined): void => {
    if (text === shown) return;
    shown = text;
    element.hidden = !text;
    fill(box, text && userText(text));
  };
  return { element, show };
}
