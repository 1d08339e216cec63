// The actions, lookups and pasted text of the records benchmark.
const QUERY_MS = 500;
const APPEND_MS = 150;
const ROWS = 2000;
const COLUMNS = 25;
const ACCOUNTS = 25;

const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));
const center = (index) => `CC${1000 + index}`;
const account = (index) => String(4000 + index * 10);
const month = (index) => new Date(Date.UTC(2031, index, 1));
const MONTH_HEADER = new Intl.DateTimeFormat("en-US", { month: "short", year: "numeric", timeZone: "UTC" });

const LOOKUPS = {
  "bench.centers": ["code,name", ...times((2 * ROWS) / ACCOUNTS, (at) => `${center(at)},Center ${at}`)].join("\n"),
  "bench.accounts": ["code,name", ...times(ACCOUNTS, (at) => `${account(at)},Account ${at}`)].join("\n"),
  "bench.months": ["month:DATE", ...times(COLUMNS, (at) => month(at).toISOString().slice(0, 10))].join("\n"),
  "bench.closed": "month:DATE\n2030-12-01",
};

const AMOUNT = { type: "NUMERIC(14, 2)", min: 0 };
const KEY = {
  cost_center: { options: { table: "bench.centers", value: "code", label: "name" } },
  account: { options: { table: "bench.accounts", value: "code", label: "name" } },
};
const COMMON = { write: "edit", also: ["paste"], access_filter: { cost_center: "user.cost_centers" } };
const BUDGET = {
  ...COMMON,
  name: "budget",
  table: "bench.budget",
  key: ["cost_center", "account", "month"],
  across: "month",
  lock: { table: "bench.closed", match: { month: "month" } },
  columns: {
    ...KEY,
    month: { type: "DATE", period: "month", options: { table: "bench.months", value: "month" } },
    amount: AMOUNT,
  },
};
const WIDE = {
  ...COMMON,
  name: "wide",
  table: "bench.wide",
  key: ["cost_center", "account"],
  columns: { ...KEY, ...Object.fromEntries(times(COLUMNS, (at) => [`amount_${at}`, AMOUNT])) },
};
const CONFIG = { actions: [BUDGET, WIDE, { ...BUDGET, name: "reviewed", approval: { allow: { role: "approver" } } }] };

/** Tab-separated text. `first` is the first row's number among all keys, and each `version` has other amounts. */
function pasted(action, { rows = ROWS, first = 0, version = 0 }) {
  const headings = times(COLUMNS, (at) => (action === "wide" ? `amount_${at}` : MONTH_HEADER.format(month(at))));
  const amount = (row, at) =>
    ((((row * COLUMNS + at) * 104_729) % 9_000_000) / 100 + version).toLocaleString("en-US", {
      minimumFractionDigits: 2,
    });
  const line = (row) => [
    center(Math.floor(row / ACCOUNTS)),
    account(row % ACCOUNTS),
    ...times(COLUMNS, (at) => amount(row, at)),
  ];
  return [["Cost center", "Account", ...headings], ...times(rows, (at) => line(first + at))]
    .map((cells) => cells.join("\t"))
    .join("\r\n");
}

const RECORD = { cost_center: center(0), account: account(0), month: "2031-03-01" };

module.exports = { APPEND_MS, COLUMNS, CONFIG, LOOKUPS, QUERY_MS, RECORD, ROWS, pasted };
