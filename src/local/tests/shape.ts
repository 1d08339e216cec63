import * as v from "valibot";
import { suggestion } from "../../common/wording";
import {
  about,
  anyValue,
  either,
  isMap,
  keys,
  named,
  oneOrMore,
  optional,
  text,
} from "../../config/reading/shape-parts";

// The keys of hub.test.yaml.

const words = v.pipe(text, v.nonEmpty("Write a part of the message here."));
const attributes = named("email: ana@example.com", text);
const values = named("amount: 5", anyValue);
const rows = v.array(values, "Write a list of rows, or [] for none.");
const plan = keys("plan", { id: v.optional(text), title: v.optional(text), url: v.optional(text) });

const opening = {
  user: optional("A name under users, or the user's attributes.", either(isMap, attributes, text)),
  cell: optional("The value of the clicked cell.", text),
  params: optional("LookML params.", values),
};
const entering = {
  form: optional("What the user types or chooses, by field.", values),
  refused: optional("A part of the refusal's message. Without it, the step must succeed.", words),
};
const sending = {
  paste: optional("The text to paste, for <name>-paste.", text),
  result: optional("The query's result: its rows, or the name of a CSV file.", either(Array.isArray, rows, text)),
  plan: optional("The Look or dashboard that is sent.", plan),
  says: optional("A part of the message of success.", words),
  notifies: optional("One or more parts of the message that notify posts, or [] for no message.", oneOrMore(words)),
};

export const STEPS = {
  action: keys("an action step", {
    action: about("Opens this action's form, fills it in and sends it.", text),
    ...opening,
    ...entering,
    ...sending,
  }),
  open: keys("an open step", {
    open: about("Opens this action's form, and sends nothing.", text),
    ...opening,
    ...entering,
    shows: optional("What fields must hold.", values),
    offers: optional("All the values that selects must offer.", named("region: [East, West]", oneOrMore(text))),
    as: optional("A name, by which a later step submits this form.", text),
  }),
  submit: keys("a submit step", {
    submit: about("Sends the form that was opened with this name under as.", text),
    ...entering,
    ...sending,
  }),
  table: keys("a table step", {
    table: about("A table or view that must hold these rows, and no others.", text),
    where: optional("Look only at the rows that have these values.", values),
    rows: about("Each is compared on the columns that it gives, in any order.", rows),
  }),
  insert: keys("an insert step", {
    insert: about("A table to put rows into, past the hub.", text),
    rows: about("The rows to add.", rows),
  }),
};

type Kind = keyof typeof STEPS;
export type StepOf<K extends Kind> = v.InferOutput<(typeof STEPS)[K]>;
export type TestStep = StepOf<Kind>;

const KINDS = Object.keys(STEPS) as Kind[];
const anyStep = v.union(Object.values(STEPS));
const noStep = v.never(({ input }) => {
  const [first = ""] = isMap(input) ? Object.keys(input as object) : [];
  return `A step needs a key that says what it does. ${suggestion(first, KINDS)}`;
});

/** Chooses by the step's own key, so that an error is of that kind of step. Editors get every kind. */
const step = v.lazy((input): v.GenericSchema<unknown, TestStep> => {
  if (input === undefined) return anyStep;
  const kind = KINDS.find((key) => isMap(input) && key in (input as object));
  return kind ? STEPS[kind] : noStep;
});

const NO_STEPS = "This case has no steps, so it tests nothing. List some.";
export const NO_CASES = "There are no cases, so nothing is tested. List some, each with a name and steps.";

const testCase = keys("a case", {
  name: about("The promise that the case tests.", text),
  steps: about("Run in order, on fresh tables.", v.pipe(v.array(step, NO_STEPS), v.minLength(1, NO_STEPS))),
});
const cases = v.pipe(v.array(testCase, NO_CASES), v.minLength(1, NO_CASES));

export const testFileShape = either(
  Array.isArray,
  cases,
  keys("a test file", {
    cases: about("Each runs on fresh tables.", cases),
    users: optional(
      "User attributes, by a name that steps can use.",
      named("ana: { email: ana@example.com }", attributes),
    ),
  }),
);
