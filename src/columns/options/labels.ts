import { cleaned } from "../../common/clean-text";
import { NUMBER_PATTERN } from "../../common/json";
import { folded } from "../../common/letter-case";
import type { Option } from "../../config/model";

const NUMBER = new RegExp(`^${NUMBER_PATTERN}$`);
const collators = new Map<string, Intl.Collator>();

function collatorFor(locale: string): Intl.Collator {
  const collator = collators.get(locale) ?? new Intl.Collator(locale, { numeric: true });
  collators.set(locale, collator);
  return collator;
}

/** Sorts options by label as the locale does, in any letter case, and numbers by size. */
export function sorted(options: Option[], locale = "en"): Option[] {
  const { compare } = collatorFor(locale);
  const numbers = options.every(({ label }) => NUMBER.test(label));
  return options.toSorted(
    (one, other) =>
      (numbers ? Number(one.label) - Number(other.label) : 0) ||
      compare(one.label, other.label) ||
      compare(one.value, other.value),
  );
}

function withValue({ label, value }: Option): string {
  return `${label} (${value})`;
}

/** Keeps one option for each value. Options that share a label show their values too. */
export function withDistinctLabels(options: Option[]): Option[] {
  const byValue = new Map<string, Option>();
  for (const option of options) if (!byValue.has(option.value)) byValue.set(option.value, option);
  const uses = new Map<string, number>();
  for (const { label } of byValue.values()) uses.set(comparable(label), (uses.get(comparable(label)) ?? 0) + 1);
  return [...byValue.values()].map((option) =>
    uses.get(comparable(option.label)) === 1 ? option : { ...option, label: withValue(option) },
  );
}

function comparable(label: string): string {
  return folded(cleaned(label));
}

/** The labels that a typed text may stand for: itself, and `Harbour` for `Harbour (S1)`. */
export function labelsMeant(typed: string): string[] {
  const whole = comparable(typed);
  const shorter = [...whole.matchAll(/ \(/g)].map(({ index }) => whole.slice(0, index));
  const labels = whole.endsWith(")") ? [whole, ...shorter.slice(-3)] : [whole];
  return labels.flatMap((label) => [label, label.normalize("NFD")]);
}

/** Finds options by what people see of them. */
export class LabelIndex {
  private readonly byLabel = new Map<string, Option[]>();

  constructor(options: Option[]) {
    for (const option of options) {
      for (const label of [option.label, withValue(option)].map(comparable)) {
        const same = this.byLabel.get(label) ?? [];
        if (!same.some(({ value }) => value === option.value)) same.push(option);
        this.byLabel.set(label, same);
      }
    }
  }

  /** Returns the options that a text may mean. If there are several, their labels show their values too. */
  find(typed: string): Option[] {
    const found = this.byLabel.get(comparable(typed)) ?? [];
    const exact = found.filter(({ label }) => label === typed);
    return exact.length === 1 ? exact : withDistinctLabels(found);
  }
}
