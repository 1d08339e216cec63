import type { FormField } from "../../../looker/replies";
import { byId, element } from "./dom";

type Control = HTMLInputElement | HTMLSelectElement | HTMLTextAreaElement;

function newControl({ type, options = [] }: FormField): Control {
  if (type === "textarea") return element("textarea", { rows: 3 });
  if (type !== "select") return element("input", { autocomplete: "off" });
  const choices = options.filter(({ name }) => name !== "");
  const blank = choices.length > 0 ? (options.find(({ name }) => name === "")?.label ?? "Choose…") : "No options yet";
  const all = [{ name: "", label: blank }, ...choices];
  return element("select", {}, ...all.map(({ name, label }) => element("option", { value: name }, label)));
}

/** The action's form, drawn as the hub describes it. */
export class FormView {
  private readonly box = byId("fields");
  private controls = new Map<string, Control>();
  /** What the person chose, as against what was prefilled. */
  private readonly touched = new Set<string>();

  constructor(private readonly onInteractive: () => void) {}

  values(onlyTouched = false): Record<string, string> {
    const controls = [...this.controls].filter(([name]) => !onlyTouched || this.touched.has(name));
    return Object.fromEntries(controls.map(([name, { value }]) => [name, value]));
  }

  clear(): void {
    this.touched.clear();
    this.controls.clear();
    this.box.replaceChildren();
  }

  refuse(message: string): void {
    this.clear();
    this.box.append(element("p", { className: "bad" }, message));
  }

  /** Keeps what has been typed meanwhile, and the place of the cursor. */
  show(fields: FormField[]): void {
    const old = this.controls;
    const focused = [...old].find(([, control]) => control === document.activeElement);
    const cursor = focused && "selectionStart" in focused[1] ? focused[1].selectionStart : null;
    const typed = this.values(true);
    this.controls = new Map();
    const drawn = fields.map((field, index) =>
      this.draw(field, `field-${index}`, Object.hasOwn(typed, field.name) ? typed[field.name] : field.default),
    );
    this.box.replaceChildren(
      ...(drawn.length > 0 ? drawn : [element("p", { className: "hint" }, "This action has no form.")]),
    );
    const again = focused && this.controls.get(focused[0]);
    again?.focus();
    if (again && "setSelectionRange" in again) again.setSelectionRange(cursor, cursor);
  }

  showErrors(errors: Record<string, string>): void {
    const messages = new Map(Object.entries(errors));
    for (const [name, control] of this.controls) {
      control.ariaInvalid = String(messages.has(name));
      byId(`${control.id}-error`).textContent = messages.get(name) ?? "";
    }
    [...this.controls].find(([name]) => messages.has(name))?.[1].focus();
  }

  private draw(field: FormField, id: string, value = ""): HTMLElement {
    const control = Object.assign(newControl(field), { id, value, required: field.required });
    if (control instanceof HTMLSelectElement && control.selectedIndex < 0) control.value = "";
    control.setAttribute("aria-describedby", `${id}-error ${id}-hint`);
    control.addEventListener("input", () => this.touched.add(field.name));
    if (field.interactive) control.addEventListener("change", this.onInteractive);
    this.controls.set(field.name, control);
    return element(
      "div",
      { className: "field" },
      element("label", { htmlFor: id, className: field.required ? "required" : "" }, field.label),
      control,
      element("p", { id: `${id}-error`, className: "error" }),
      element("p", { id: `${id}-hint`, className: "hint" }, field.description ?? ""),
    );
  }
}
