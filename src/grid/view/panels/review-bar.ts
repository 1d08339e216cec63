import type { GridProposal } from "../../../common/grid-protocol";
import { isNumeric } from "../../model/schema";
import { netChange } from "../../model/totals";
import { counted } from "../../model/wording";
import { type Decision, decide } from "../../session/saving";
import type { GridController } from "../controller";
import { button, el, fill, setEnabled, setText } from "../parts/dom";
import type { Panel } from "./panel";

function review({ model, layout, session }: GridController, proposal: GridProposal | undefined): void {
  model.setProposals(model.proposals, proposal?.id);
  const changed = proposal && measuresOf(model.schema.values, proposal);
  if (model.schema.across && changed && !changed.some((column) => column === layout.measure))
    layout.measure = changed[0] ?? layout.measure;
  session.notices.delete("save");
  session.rearrange();
}

function measuresOf<Column extends { name: string }>(values: Column[], { edits }: GridProposal): Column[] {
  return values.filter(({ name }) => edits.some(({ set }) => Object.hasOwn(set, name)));
}

export function startReview(controller: GridController): void {
  const { proposals, schema } = controller.model;
  // An approver starts at someone else's proposal, and anyone else at their own.
  const first = proposals.find(({ own }) => (schema.facts.may.review ? !own : own));
  review(controller, first ?? proposals[0]);
  controller.select({ row: 0, column: schema.keys.length });
  controller.table.focus();
}

/** Chooses a proposal, which the grid then shows as a difference, and decides it. */
export function reviewBar(controller: GridController): Panel {
  const { model, session } = controller;
  const select = el("select", { "aria-label": "Proposal" });
  const note = el("input", { "aria-label": "Note", placeholder: "Note (optional)", autocomplete: "off" });
  const remark = el("span", { class: "remark" });
  let deciding = false;
  const decideIt = async (decision: Decision): Promise<void> => {
    if (!model.reviewing) return;
    deciding = true;
    controller.setStatus("Sending the decision…");
    const { status } = await decide(session, model.reviewing, decision, note.value);
    deciding = false;
    if (status) note.value = "";
    controller.setStatus(status ?? "");
    controller.table.focus();
  };
  const approve = button({ class: "primary" }, () => void decideIt("approve"), "Approve");
  const decline = button({ class: "plain" }, () => void decideIt("decline"), "Decline");
  const withdraw = button({ class: "plain" }, () => void decideIt("withdraw"), "Withdraw");
  const endReview = (): void => {
    review(controller, undefined);
    controller.table.focus();
  };
  const close = button({ class: "plain" }, endReview, "Close");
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
      controller,
      model.proposals.find(({ id }) => id === select.value),
    ),
  );
  let listed: GridProposal[] = [];

  function update(): void {
    const { reviewing, proposals, formats, schema } = model;
    element.hidden = !reviewing;
    if (!reviewing) return;
    if (listed !== proposals) {
      listed = proposals;
      const words = (one: GridProposal): string =>
        `${formats.origin(one)} · ${counted(one.edits.length, "record")}${one.outOfDate ? " · out of date" : ""}`;
      fill(select, ...proposals.map((one) => el("option", { value: one.id }, words(one))));
    }
    select.value = reviewing.id;
    const mayDecide = schema.facts.may.review && !reviewing.own;
    const measures = schema.across ? measuresOf(schema.values, reviewing).map(({ label }) => label) : [];
    const { measure } = controller.layout;
    const net = measure && isNumeric(measure) ? netChange(reviewing, measure.name) : undefined;
    const remarks = [
      measure && net && `Net change ${net.units > 0n ? "+" : ""}${formats.number(measure, net)}.`,
      reviewing.outOfDate && "Its cells have changed since, so it cannot be approved.",
      reviewing.own && "Someone else must approve it.",
      measures.length > 1 && `It changes ${measures.join(" and ")}. Use Show to see each.`,
    ];
    setText(remark, remarks.filter(Boolean).join(" "));
    for (const part of [note, approve, decline]) part.hidden = !mayDecide;
    withdraw.hidden = !reviewing.own || !schema.facts.may.edit;
    setEnabled(approve, !deciding && !reviewing.outOfDate);
    for (const part of [decline, withdraw]) setEnabled(part, !deciding);
  }
  return { element, update };
}
