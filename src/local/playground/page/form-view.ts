import type { FormField } from "../../../looker/replies";
import { element } from "./dom";

type Control = HTMLInputElement | HTMLSelectElement | HTMLTextAreaElement;
export type Values = Record<string, string>;

const SNAPSHOT_FIELD = "_seen";

function newControl({ name: field, type, options = [] }: FormField): Control {
  if (field === SNAPSHOT_FIELD) return element("input", { type: "hidden" });
  if (type === "textarea") return element("textarea", { rows: 3 });
  if (type !== "select") return element("input", { autocomplete: "off" });
  const choices = options.filter(({ name }) => name !== "");
  const blank = choices.length > 0 ? (options.find(({ name }) => name === "")?.label ?? "Choose…") : "No options yet";
  const all = [{ name: "", label: blank }, ...choices];
  return element("select", {}, ...all.map(({ name, label }) => element("option", { value: name }, label)));
}

function linkButton({ label, description = "", oauth_url: url = "" }: FormField): HTMLElement {
  const button = element("button", { type: "button", className: "link", disabled: !/^https?:/i.test(url) }, label);
  button.addEventListener("click", () => window.open(url, "_blank", "noopener"));
  return element("div", { className: "field" }, button, element("p", { className: "hint" }, description));
}

interface Drawn {
  field: FormField;
  control: Control;
  error: HTMLElement;
}

/** An action's form, drawn as the hub describes it. */
export class FormView {
  readonly box = element("div", { id: "fields" });
  private drawn = new Map<string, Drawn>();
  /** What the person chose, as against what was prefilled. */
  private readonly touched = new Set<string>();

  constructor(private readonly onInteractive: () => void) {}

  /** Says whether asking for the form again would lose something: an entry, or the record's snapshot. */
  get holdsWork(): boolean {
    return this.touched.size > 0 || this.drawn.has(SNAPSHOT_FIELD);
  }

  values(): Values {
    return Object.fromEntries([...this.drawn].map(([name, { control }]) => [name, control.value]));
  }

  entries(): Values {
    return Object.fromEntries(Object.entries(this.values()).filter(([name]) => this.touched.has(name)));
  }

  enter(name: string, text: string): void {
    const control = this.drawn.get(name)?.control;
    if (control) control.value = text;
    this.touched.add(name);
  }

  /** Only the choices that shape the form stay, such as a record's key. */
  forgetEntries(): void {
    for (const [name, { field }] of this.drawn) if (!field.interactive) this.touched.delete(name);
  }

  refuse(message: string): void {
    this.touched.clear();
    this.drawn.clear();
    this.box.replaceChildren(element("p", { className: "bad" }, message));
  }

  /** `before` is what the fields held when the hub was asked. What has been typed since then stays, and so does the cursor. */
  show(fields: FormField[], before: Values): void {
    const old = this.drawn;
    const [focusedName = "", focused] = [...old].find(([, { control }]) => control === document.activeElement) ?? [];
    const cursor = focused && "selectionStart" in focused.control ? focused.control.selectionStart : null;
    const valueFor = ({ name, default: initial }: FormField): string => {
      const last = old.get(name);
      if (!last || !this.touched.has(name)) return initial ?? "";
      const { value } = last.control;
      if (value !== before[name]) return value;
      return initial ?? (value === last.field.default ? "" : value);
    };
    this.drawn = new Map();
    const parts = fields.map((field, index) =>
      field.type === "oauth_link" ? linkButton(field) : this.draw(field, `field-${index}`, valueFor(field)),
    );
    for (const name of this.touched)
      if (!this.drawn.get(name)?.control.value && this.drawn.get(name)?.field.interactive) this.touched.delete(name);
    this.box.replaceChildren(
      ...(parts.length > 0 ? parts : [element("p", { className: "hint" }, "This action has no form.")]),
    );
    const again = this.drawn.get(focusedName)?.control;
    again?.focus();
    if (again && "setSelectionRange" in again) again.setSelectionRange(cursor, cursor);
  }

  showErrors(errors: Values): void {
    const messages = new Map(Object.entries(errors));
    for (const [name, { control, error }] of this.drawn) {
      control.ariaInvalid = String(messages.has(name));
      error.textContent = messages.get(name) ?? "";
    }
    [...this.drawn].find(([name]) => messages.has(name))?.[1].control.focus();
  }

  private draw(field: FormField, id: string, value: string): HTMLElement {
    const control = Object.assign(newControl(field), { id, value, required: field.required });
    if (control instanceof HTMLSelectElement && control.selectedIndex < 0) control.value = "";
    control.setAttribute("aria-describedby", `${id}-error ${id}-hint`);
    control.addEventListener("input", () => this.touched.add(field.name));
    if (field.interactive) control.addEventListener("change", this.onInteractive);
    const error = element("p", { id: `${id}-error`, className: "error" });
    this.drawn.set(field.name, { field, control, error });
    // The snapshot field's one option is a sentence, which a select would cut short.
    const snapshot =
      field.name === SNAPSHOT_FIELD &&
      element("output", { id: `${id}-memory`, ariaLive: "off", role: "note" }, field.options?.[0]?.label ?? "");
    return element(
      "div",
      { className: "field" },
      element(
        "label",
        { htmlFor: (snapshot || control).id, className: field.required && !snapshot ? "required" : "" },
        field.label,
      ),
      snapshot || control,
      error,
      element("p", { id: `${id}-hint`, className: "hint" }, field.description ?? ""),
    );
  }
}
