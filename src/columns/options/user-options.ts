import { machineText } from "../../bigquery/values";
import { type Value, ValueError } from "../../bigquery/values/codec";
import { type Json, textAt } from "../../common/json";
import { listed } from "../../common/wording";
import { formFieldName, matchesOf, optionTableOf } from "../../config/declaration";
import { itemsOf, listHint } from "../../config/list-attributes";
import type { Match, Option, OptionTable } from "../../config/model";
import type { Send } from "../../looker/send";
import type { Binding, BoundColumn } from "../binding";
import { convert, type ValueOrProblem } from "../sources";
import type { Filters, OptionLookup, Search } from ".";
import { LabelIndex, sorted, withDistinctLabels } from "./labels";

/** A row whose values are to be checked against the options in tables. */
export interface OptionQuestion {
  /** Every value that a `match` may need. Checking puts the option, or the problem, in place of a value. */
  readings: Map<BoundColumn, ValueOrProblem>;
  /** The columns to check, each with what a person typed, which may be a label. */
  chosen: Map<BoundColumn, string | undefined>;
}

export function parentOf({ source }: Match, { form }: Binding): BoundColumn | undefined {
  return source.kind === "form" ? form.get(formFieldName(source.name).toLowerCase()) : undefined;
}

export function parentsOf({ config }: BoundColumn, binding: Binding): BoundColumn[] {
  return matchesOf(config).flatMap((match) => parentOf(match, binding) ?? []);
}

/** Returns the fields on which a column's options depend, however far up the chain of matches. */
export function ancestorsOf(column: BoundColumn, binding: Binding): BoundColumn[] {
  const ancestors = new Set(parentsOf(column, binding));
  for (const ancestor of ancestors) for (const parent of parentsOf(ancestor, binding)) ancestors.add(parent);
  return [...ancestors];
}

/** The canonical text of an option in its column's type, so that 1.50 and 1.5 are the same option. */
export function canonical({ rules }: BoundColumn, input: Json): string | undefined {
  const value = rules.typedValue(input);
  return value === undefined ? undefined : machineText(rules.codec, value);
}

export function isValue(reading: ValueOrProblem | undefined): reading is Value {
  return reading !== undefined && reading !== null && !(reading instanceof ValueError);
}

export function ambiguous(options: Option[]): ValueError {
  const labels = options.map(({ label }) => label);
  return new ValueError(`Several options have this label. Write ${listed(labels, "or")}.`);
}

/** Some options of a column, found by value or by label. */
export class Candidates {
  private readonly values: Set<string | undefined>;
  private labels: LabelIndex | undefined;

  constructor(
    private readonly column: BoundColumn,
    private readonly options: Option[],
  ) {
    this.values = new Set(options.map(({ value }) => canonical(column, value)));
  }

  /** Picks the option that was meant. The exact text goes before what it was read as, and a value before a label. */
  pick(reading: ValueOrProblem | undefined, typed: string | undefined): ValueOrProblem | undefined {
    const { column } = this;
    if (typed !== undefined && column.field.type === "STRING" && typed !== reading && this.values.has(typed))
      return convert(column, typed, column.readOption);
    if (isValue(reading) && this.values.has(machineText(column.rules.codec, reading))) return reading;
    if (typed === undefined) return undefined;
    this.labels ??= new LabelIndex(this.options);
    const found = this.labels.find(typed);
    return found.length > 1 ? ambiguous(found) : found[0] && convert(column, found[0].value, column.readOption);
  }
}

/** Says which of a column's options a user may see. */
export interface OptionVisibility {
  optionTest(column: BoundColumn): Promise<(value: Value) => boolean>;
}

/** One request's view of the options in tables: those that its user, params and cell admit. */
export class UserOptions {
  private readonly tests = new Map<BoundColumn, Promise<(value: Value) => boolean>>();

  constructor(
    private readonly lookup: OptionLookup,
    private readonly binding: Binding,
    private readonly send: Send,
    private readonly deadline: number,
    private readonly visibility?: OptionVisibility,
  ) {}

  /** Returns the options to show, or undefined if there are too many. */
  async list(column: BoundColumn, readings: OptionQuestion["readings"]): Promise<Option[] | undefined> {
    const source = optionTableOf(column.config) as OptionTable;
    const [options, visible] = await Promise.all([
      this.lookup.whole(source, this.filtersOf(source, readings), this.deadline),
      this.visibleOptionsFilter(column),
    ]);
    return options && withDistinctLabels(sorted(visible(options), this.lookup.hub.locale));
  }

  /** Returns the rows of `source` with these values: the value, and then `columns`. It may match no other field. */
  rowsWith(source: OptionTable, values: string[], columns: string[]): Promise<Json[][]> {
    return this.lookup.rowsWith(source, this.filtersOf(source, new Map()), values, columns, this.deadline);
  }

  /** Makes the function that drops the options that the user may not see. */
  async visibleOptionsFilter(column: BoundColumn): Promise<(options: Option[]) => Option[]> {
    if (!this.visibility) return (options) => options;
    if (!this.tests.has(column)) this.tests.set(column, this.visibility.optionTest(column));
    const test = await this.tests.get(column);
    return (options) =>
      options.filter((option) => {
        const value = column.rules.typedValue(option.value);
        return value !== undefined && test?.(value);
      });
  }

  /**
   * Checks each row's values. It takes one round of queries, and another only for the children of a value that was
   * refused or given by label.
   */
  async check(questions: OptionQuestion[]): Promise<void> {
    const given = questions.map(({ readings }) => new Map(readings));
    let due = questions.map(({ chosen }) => [...chosen.keys()].filter(({ config }) => optionTableOf(config)));
    const most = new Set(due.flat()).size;
    for (let round = 0; round <= most && due.some((columns) => columns.length > 0); round++) {
      const checkedColumns = await Promise.all(
        [...new Set(due.flat())].map(async (column) => {
          const places = questions.flatMap((_, at) => (due[at]?.includes(column) ? at : []));
          const settled = await this.settle(
            column,
            places.map((at) => ({ ...(questions[at] as OptionQuestion), reading: given[at]?.get(column) ?? null })),
          );
          return { column, places, settled };
        }),
      );
      due = questions.map(() => []);
      for (const { column, places, settled } of checkedColumns) {
        places.forEach((at, index) => {
          const { readings, chosen } = questions[at] as OptionQuestion;
          const before = readings.get(column) ?? null;
          const now = settled[index] ?? null;
          readings.set(column, now);
          if (now === before || (!isValue(now) && !isValue(before))) return;
          due[at]?.push(...[...chosen.keys()].filter((child) => parentsOf(child, this.binding).includes(column)));
        });
      }
    }
  }

  private async settle(
    column: BoundColumn,
    asks: (OptionQuestion & { reading: ValueOrProblem })[],
  ): Promise<ValueOrProblem[]> {
    const source = optionTableOf(column.config) as OptionTable;
    const groups = new Map<string, { filters: Filters; places: number[] }>();
    asks.forEach(({ readings, chosen, reading }, at) => {
      if (!isValue(reading) && (reading === null || chosen.get(column) === undefined)) return;
      const filters = this.filtersOf(source, readings);
      const key = JSON.stringify(filters);
      const group = groups.get(key);
      if (group) group.places.push(at);
      else groups.set(key, { filters, places: [at] });
    });
    const picks = (options: Option[], places: number[]): (ValueOrProblem | undefined)[] => {
      const candidates = new Candidates(column, options);
      return places.map((at) => candidates.pick(asks[at]?.reading, asks[at]?.chosen.get(column)));
    };
    const searches = [...groups.values()].map(({ filters, places }): Search => {
      const labels = places.flatMap((at) => asks[at]?.chosen.get(column) ?? []);
      const values = places.map((at) => asks[at]?.reading).filter(isValue);
      return {
        filters,
        values: [...values.map((value) => machineText(column.rules.codec, value)), ...labels],
        labels,
        isSettledBy: (options) => !picks(options, places).includes(undefined),
      };
    });
    if (searches.length === 0) return asks.map(({ reading }) => reading);
    const [found, visible] = await Promise.all([
      this.lookup.search(source, searches, this.deadline),
      this.visibleOptionsFilter(column),
    ]);

    const settled = asks.map(({ reading }) => reading);
    const refusal = this.refusalFor(column);
    [...groups.values()].forEach(({ places }, group) => {
      picks(visible(found[group] ?? []), places).forEach((pick, index) => {
        const at = places[index] as number;
        // Without labels, what is wrong with the text itself says more.
        const keeps = settled[at] instanceof ValueError && source.label.length === 0;
        settled[at] = pick ?? (keeps ? (settled[at] as ValueError) : refusal);
      });
    });
    return settled;
  }

  private refusalFor(column: BoundColumn): ValueError {
    const parents = parentsOf(column, this.binding).map(({ label }) => label);
    const hints = matchesOf(column.config).map(({ source }) =>
      source.kind === "user" && !this.lookup.hub.listAttributes.includes(source.name)
        ? listHint(source.name, textAt(this.send.request.params, source.name) ?? "")
        : "",
    );
    const scope = parents.length > 0 ? ` for this ${listed(parents)}` : "";
    return new ValueError(`This is not one of the options${scope}. Choose another.${hints.join("")}`);
  }

  private filtersOf({ match }: OptionTable, readings: OptionQuestion["readings"]): Filters {
    return match.map((entry) => {
      const { source } = entry;
      if (source.kind === "constant") return [source.value];
      if (source.kind === "user") {
        const value = this.send.userAttribute(source.name);
        return this.lookup.hub.listAttributes.includes(source.name) ? itemsOf(value) : [value];
      }
      if (source.kind !== "form") {
        const text = textAt(this.send.request.params, source.kind === "cell" ? "value" : source.name);
        return text === undefined ? [] : [text];
      }
      const parent = parentOf(entry, this.binding);
      const value = parent && readings.get(parent);
      return parent && isValue(value) ? [machineText(parent.rules.codec, value)] : [];
    });
  }
}

/** Says whether a column's options are the same for everyone. If so, a missing option is retired, and not forbidden. */
export function hasCommonOptions({ config }: BoundColumn): boolean {
  return config.options !== undefined && matchesOf(config).every(({ source }) => source.kind === "form");
}
