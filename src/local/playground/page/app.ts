import type { PlaygroundState } from "../state";
import { ActionDialog, type DialogTarget } from "./dialog";
import { byId, element, getJson } from "./dom";
import type { Values } from "./form-view";
import { showMessages } from "./messages-view";
import { TablesView } from "./tables-view";
import { Users } from "./users";

const POLL_MS = 1000;

const picker = byId<HTMLSelectElement>("action");
const rows = byId<HTMLTextAreaElement>("rows");
const sendForm = byId<HTMLFormElement>("send");
const tables = new TablesView();
/** Each user's open dialog. */
const dialogs = new Map<string, ActionDialog>();
let state: PlaygroundState | undefined;
let users = new Users([], "");
let shown: ActionDialog | undefined;

/** Returns the endpoint of this name, or else the first. */
function targetOf(name: string): DialogTarget {
  const { actions, token } = state as PlaygroundState;
  const all = actions.flatMap((action) => action.endpoints.map((endpoint) => ({ action, endpoint, token })));
  return all.find(({ endpoint }) => endpoint.name === name) ?? (all[0] as DialogTarget);
}

function showPairs(id: string, values: Values, onInput: (name: string, value: string) => void): void {
  const fields = Object.entries(values).map(([name, value], index) => {
    const input = element("input", { id: `${id}-${index}`, name, value, autocomplete: "off" });
    const dialog = shown;
    input.addEventListener("input", () => onInput(name, input.value));
    input.addEventListener("change", () => void dialog?.load());
    return element("div", { className: "field" }, element("label", { htmlFor: input.id }, name), input);
  });
  byId(id).hidden = fields.length === 0;
  byId(id)
    .querySelector(".pairs")
    ?.replaceChildren(...fields);
}

async function showTables(): Promise<void> {
  if (shown && state) await tables.show(shown.target.action, state.version);
}

function showProgress(): void {
  if (!shown) return;
  sendForm.ariaBusy = String(shown.busy);
  Object.assign(byId("outcome"), { className: shown.outcome.kind, textContent: shown.outcome.text });
  byId("reset").hidden = !users.isChanged(users.chosen);
}

function show(dialog: ActionDialog): void {
  shown = dialog;
  const { action, endpoint } = dialog.target;
  const user = users.chosen;
  picker.value = endpoint.name;
  history.replaceState(null, "", `#${endpoint.name}`);
  byId("action-description").textContent = endpoint.description ?? "";
  showPairs("user", users.attributesOf(user), (name, value) => {
    users.change(user, name, value);
    showProgress();
  });
  showPairs("params", dialog.cell, (name, value) => dialog.params.set(name, value));
  byId("fields").replaceWith(dialog.form.box);
  byId("sample").hidden = endpoint.samplePaste === undefined;
  byId("reopen").hidden = !action.showsRecords;
  byId("result").hidden = endpoint.sampleRows === undefined;
  rows.value = dialog.rows;
  showProgress();
  void showTables().catch(() => {});
}

/** Opens an action for the chosen user. Another user, or another operation of one action, starts on the same cell. */
function open(name: string): void {
  const [user, target] = [users.chosen, targetOf(name)];
  const cell = new Map(shown?.target.action === target.action ? shown.params : []);
  const dialog = new ActionDialog(target, () => users.attributesOf(user), cell);
  dialogs.set(user, dialog);
  show(dialog);
  void dialog.load();
}

function showUser(): void {
  const dialog = dialogs.get(users.chosen);
  if (!dialog) {
    open(shown?.target.endpoint.name ?? location.hash.slice(1));
    return;
  }
  show(dialog);
  // A list of proposals or of saves may have grown meanwhile.
  if (!dialog.form.holdsWork) void dialog.load();
}

function showChoices({ label, actions }: PlaygroundState): void {
  byId("hub-label").textContent = label;
  picker.replaceChildren(
    ...actions.flatMap(({ endpoints }) => {
      const options = endpoints.map(({ name, label }) => element("option", { value: name }, label));
      return options.length > 1 ? element("optgroup", { label: endpoints[0].label }, ...options) : options;
    }),
  );
  byId("users").hidden = users.all.length < 2;
  byId("users").replaceChildren(
    ...users.all.map(({ name }) => {
      const radio = element("input", { type: "radio", name: "user", checked: name === users.chosen });
      radio.addEventListener("change", () => {
        users.choose(name);
        showUser();
      });
      return element("label", {}, radio, name);
    }),
  );
}

function showNotices(problem: string | undefined, notes: string[]): void {
  const notices = [
    ...(problem ? [element("p", { className: "bad" }, problem)] : []),
    ...notes.map((note) => element("p", { className: "note" }, note)),
  ];
  const box = byId("notices");
  if (box.textContent !== notices.map(({ textContent }) => textContent).join("")) box.replaceChildren(...notices);
}

async function refresh(): Promise<void> {
  const known = state?.version;
  state = await getJson<PlaygroundState>("state");
  showNotices(state.mistake && `${state.mistake}\n\nThe last version that loaded is still running.`, state.notes);
  showMessages(state);
  if (state.version === known) return showTables();
  users = new Users(state.users, state.label);
  showChoices(state);
  for (const [user, dialog] of dialogs) {
    const { name } = dialog.target.endpoint;
    const target = targetOf(name);
    if (target.endpoint.name === name && users.all.some((one) => one.name === user)) {
      dialog.retarget(target);
      void dialog.load();
    } else dialogs.delete(user);
  }
  showUser();
}

async function keepRefreshing(): Promise<void> {
  await refresh().catch((error: Error) =>
    showNotices(
      error instanceof TypeError ? "The hub has stopped. Start it again, and this page carries on." : error.message,
      [],
    ),
  );
  setTimeout(keepRefreshing, POLL_MS);
}

async function send(dialog: ActionDialog): Promise<void> {
  Object.assign(dialog, { busy: true, outcome: { kind: "", text: "" } });
  showProgress();
  await dialog.send().catch((error: Error) => (dialog.outcome = { kind: "bad", text: error.message }));
  // The outcome shows only once the next send would be taken.
  await showTables().catch(() => {});
  dialog.busy = false;
  showProgress();
}

picker.addEventListener("change", () => open(picker.value));
rows.addEventListener("input", () => {
  if (shown) shown.rows = rows.value;
});
byId("sample").addEventListener("click", () => shown?.form.enter("rows", shown.target.endpoint.samplePaste ?? ""));
byId("reopen").addEventListener("click", () => {
  if (!shown) return;
  shown.outcome = { kind: "", text: "" };
  showProgress();
  void shown.reopen();
});
byId("reset").addEventListener("click", () => {
  users.reset(users.chosen);
  if (shown) show(shown);
  void shown?.load();
});
sendForm.addEventListener("submit", (event) => {
  event.preventDefault();
  if (shown && !shown.busy) void send(shown);
});
void keepRefreshing();
