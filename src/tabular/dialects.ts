import { COMMON_SEPARATORS, TAB } from "./delimited-text";

/** What rightly differs between the places that a table comes from. Every other rule is the same for all. */
export interface Dialect {
  /** The separators to try, in the order of preference. */
  separators: string[];
  /** The separator to assume under a header of one column, which shows none. */
  oneColumnSeparator: string;
  /** How many filled rows are searched for the header. */
  headerSearchRows: number;
  /** The header may name columns that nobody expects, so it is also recognised by its shape. */
  hasOwnColumns: boolean;
  /** Cells lose the spaces at their ends even if the header has none around its separators. */
  alwaysTrims: boolean;
  /** A cell may start with a lone quote if tabs separate the cells, as they do on a spreadsheet's clipboard. */
  allowsOpenQuoteBetweenTabs: boolean;
  /** A row of CSV may end in spare separators, or stop short, unless that makes it look like a split number. */
  allowsUnevenRows: boolean;
}

/** The form saves at once, with no drafts to look over, so it is the strictest about where a cell belongs. */
export const PASTE_FORM: Dialect = {
  separators: COMMON_SEPARATORS,
  oneColumnSeparator: TAB,
  headerSearchRows: 50,
  hasOwnColumns: false,
  alwaysTrims: false,
  allowsOpenQuoteBetweenTabs: true,
  allowsUnevenRows: false,
};

export const GRID_PASTE: Dialect = { ...PASTE_FORM, allowsUnevenRows: true };

export const CSV_FILE: Dialect = {
  separators: [...COMMON_SEPARATORS, "|"],
  oneColumnSeparator: ",",
  headerSearchRows: 20,
  hasOwnColumns: true,
  alwaysTrims: true,
  allowsOpenQuoteBetweenTabs: false,
  allowsUnevenRows: true,
};
