import type { GridProposal } from "../../../common/grid-protocol";
import { isNumeric } from "../../model/shape";
import { netChange } from "../../model/totals";
import { counted } from "../../model/wording";
import { type Decision, decide } from "../../session/saving";
import { button, el, fill, setEnabled, setText } from "../parts/dom";
import type { Workbench } from "../workbench";
import type { Panel } from "./panel";

function review({ model, layout, session }: Workbench, proposal: GridProposal | undefined): void {
  model.setProposals(model.proposals, proposal?.id);
  const changed = proposal && measuresOf(model.shape.values, proposal);
  if (model.shape.across && changed && !changed.some((column) => column === layout.measure))
    layout.measure = changed[0] ?? layout.measure;
  session.notices.delete("save");
  session.rearrange();
}

function measuresOf<Column extends { name: string }>(values: Column[], { edits }: GridProposal): Column[] {
  return values.filter(({ name }) => edits.some(({ set }) => Object.hasOwn(set, name)));
}

export function startReview(bench: Workbench): void {
  const { proposals, shape } = bench.model;
  review(bench, proposals.find(({ own }) => own !== shape.facts.may.review) ?? proposals[0]);
  bench.select({ row: 0, column: shape.keys.length });
  bench.table.focus();
}

/** Chooses a proposal, which the grid then shows as a difference, and decides it. */
export function reviewBar(bench: Workbench): Panel {
  const { model, session } = bench;
  const select = el("select", { "aria-label": "Proposal" });
  const note = el("input", { "aria-label": "Note", placeholder: "Note (optional)", autocomplete: "off" });
  const remark = el("span", { class: "remark" });
  let deciding = false;
  const decideIt = async (decision: Decision): Promise<void> => {
    if (!model.reviewing) return;
    deciding = true;
    bench.say("Sending the decision…");
    const { said } = await decide(session, model.reviewing, decision, note.value);
    deciding = false;
    if (said) note.value = "";
    bench.say(said ?? "");
    bench.table.focus();
  };
  const approve = button({ class: "primary" }, () => void decideIt("approve"), "Approve");
  const decline = button({ class: "plain" }, () => void decideIt("decline"), "Decline");
  const withdraw = button({ class: "plain" }, () => void decideIt("withdraw"), "Withdraw");
  const close = button({ class: "plain" }, () => [review(bench, undefined), bench.table.focus()], "Close");
  const element = el(
    "section",
    { class: "review", "aria-label": "Review" },
    select,
    remark,
    note,
    approve,
    decline,
    withdraw,
    close,
  );
  select.addEventListener("change", () =>
    review(
      bench,
      model.proposals.find(({ id }) => id === select.value),
    ),
  );
  let listed: GridProposal[] = [];

  function update(): void {
    const { reviewing, proposals, formats, shape } = model;
    element.hidden = !reviewing;
    if (!reviewing) return;
    if (listed !== proposals) {
      listed = proposals;
      const words = (one: GridProposal): string =>
        `${formats.origin(one)} · ${counted(one.edits.length, "record")}${one.outOfDate ? " · out of date" : ""}`;
      fill(select, ...proposals.map((one) => el("option", { value: one.id }, words(one))));
    }
    select.value = reviewing.id;
    const mayDecide = shape.facts.may.review && !reviewing.own;
    const measures = shape.across ? measuresOf(shape.values, reviewing).map(({ label }) => label) : [];
    const { measure } = bench.layout;
    const net = measure && isNumeric(measure) ? netChange(reviewing, measure.name) : undefined;
    const remarks = [
      measure && net && `Net change ${net.units > 0n ? "+" : ""}${formats.number(measure, net)}.`,
      reviewing.outOfDate && "Its cells have changed since, so it cannot be approved.",
      reviewing.own && "Someone else must approve it.",
      measures.length > 1 && `It changes ${measures.join(" and ")}. Use Show to see each.`,
    ];
    setText(remark, remarks.filter(Boolean).join(" "));
    for (const part of [note, approve, decline]) part.hidden = !mayDecide;
    withdraw.hidden = !reviewing.own || !shape.facts.may.edit;
    setEnabled(approve, !deciding && !reviewing.outOfDate);
    for (const part of [decline, withdraw]) setEnabled(part, !deciding);
  }
  return { element, update };
}
