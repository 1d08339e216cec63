import { counted } from "../../model/wording";
import { button, el, setEnabled, setText } from "../parts/dom";
import { icon } from "../parts/icons";
import type { Workbench } from "../workbench";
import type { Panel } from "./panel";
import { startReview } from "./review-bar";

/** The title, the count of changes, and Save. `leave` goes back to the list of grids, where there is one. */
export function header(bench: Workbench, leave?: () => void): Panel {
  const { model, session } = bench;
  const { label, description, user, proposes, may } = model.shape.facts;
  const count = el("span", { class: "count" });
  const proposals = button({ class: "plain proposals" }, () => startReview(bench));
  const discard = button({ class: "plain" }, () => bench.discard(), "Discard");
  const save = button({ class: "primary", title: "Ctrl+S" }, () => void bench.save());
  const element = el(
    "header",
    {},
    leave && button({ class: "tool", "aria-label": "All grids", title: "All grids" }, leave, icon("back")),
    el("div", { class: "titles" }, el("h1", {}, label), el("p", {}, [description, user].filter(Boolean).join(" · "))),
    count,
    proposals,
    discard,
    save,
  );
  const update = (): void => {
    const { changes } = session.counts;
    const isEditing = may.edit && !model.reviewing;
    setText(count, !may.edit ? "Read-only" : changes > 0 ? counted(changes, "unsaved change") : "No unsaved changes");
    count.classList.toggle("some", changes > 0);
    setText(proposals, `${may.review ? "Review" : "See"} ${counted(model.proposals.length, "proposal")}`);
    proposals.hidden = model.proposals.length === 0 || model.reviewing !== undefined;
    discard.hidden = !isEditing || model.drafts.lines.size === 0;
    save.hidden = !isEditing;
    setText(save, model.saving ? "Saving…" : proposes ? "Send for approval" : "Save");
    setEnabled(discard, bench.isFree);
    setEnabled(save, bench.isFree && changes > 0);
  };
  return { element, update };
}
