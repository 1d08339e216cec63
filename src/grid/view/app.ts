import type { Host } from "../hosts/host";
import { messageOf } from "../model/wording";
import { Session } from "../session/session";
import { listenToClipboard } from "./clipboard";
import { listenToKeys } from "./keyboard";
import { listenToMouse } from "./mouse";
import { cellBar, statusBar } from "./panels/cell-bar";
import { header } from "./panels/header";
import { notices } from "./panels/notices";
import { reviewBar } from "./panels/review-bar";
import { toolbar } from "./panels/toolbar";
import { el, setText } from "./parts/dom";
import { showPage, showScreen, showWaiting } from "./parts/screens";
import { Workbench } from "./workbench";

/** Fills the document with one action's grid. `leave` goes back to the list of grids, where there is one. */
export async function openGrid(host: Host, leave?: () => void): Promise<void> {
  showWaiting();
  try {
    const session = await Session.open(host);
    mount(session, leave);
    await session.start();
  } catch (error) {
    const actions = { "Try again": () => void openGrid(host, leave), ...(leave && { "All grids": leave }) };
    showScreen("The grid cannot be opened", [el("p", { role: "alert" }, messageOf(error))], actions);
    host.rendered?.(messageOf(error));
  }
}

function mount(session: Session, leave?: () => void): void {
  const container = el("div", { class: "table" });
  const empty = el("p", { class: "empty" });
  const stage = el("div", { class: "stage" }, container, empty);
  const main = el("main", {}, stage);
  const app = el("div", { class: "app" }, main);
  const signal = showPage(app);
  document.title = session.model.shape.facts.label;
  const bench = new Workbench(session, container);
  const keep = (): Promise<void> => {
    bench.commit();
    return session.keepDrafts();
  };
  const top = header(bench, leave && (() => void keep().then(leave)));
  const [above, below, bottom] = [
    [toolbar(bench), reviewBar(bench), notices(bench)],
    cellBar(bench),
    statusBar(bench),
  ] as const;
  app.prepend(top.element);
  stage.before(...above.map(({ element }) => element));
  stage.after(below.element);
  app.append(bottom.element);

  bench.onChange = () => {
    for (const panel of [top, ...above, below, bottom]) panel.update();
    setText(empty, emptyWords(bench));
  };
  session.onChange = () => {
    bench.draw();
    bench.onChange();
  };
  listenToKeys(bench, signal);
  listenToMouse(bench, container);
  listenToClipboard(bench, signal);
  for (const name of ["keydown", "pointerdown", "wheel"])
    addEventListener(name, () => session.client.inUse(), { signal, passive: true });
  addEventListener("pagehide", () => void keep(), { signal });
  addEventListener("beforeunload", (event) => session.notices.has("storage") && event.preventDefault(), { signal });
  signal.addEventListener("abort", () => session.close());
  session.rearrange();
  // A tile that took the focus would scroll its dashboard.
  if (window === parent || document.hasFocus()) bench.table.focus();
}

function emptyWords({ layout, session, model }: Workbench): string {
  if (layout.lines.length > 0 || session.loading) return "";
  if (model.lines.stored.size > 0 || Object.keys(layout.imposed).length > 0) return "No rows match the filters.";
  return model.shape.facts.may.add
    ? "No records yet. Paste from a spreadsheet, or add a row."
    : "There are no records.";
}
