import { button, type Child, el, fill } from "./dom";

let current: AbortController | undefined;

/** Makes this the whole page. The signal aborts when another takes its place. */
export function showPage(page: HTMLElement): AbortSignal {
  current?.abort();
  current = new AbortController();
  fill(document.body, page);
  return current.signal;
}

export function showWaiting(): void {
  showPage(el("main", { class: "screen" }, el("p", { role: "status" }, "Opening the grid…")));
}

export function showScreen(title: string, body: Child[], actions: Record<string, () => void> = {}): void {
  const buttons = Object.entries(actions).map(([label, run]) => button({ class: "plain" }, run, label));
  showPage(el("main", { class: "screen" }, el("h1", {}, title), ...body, el("div", { class: "actions" }, ...buttons)));
}
