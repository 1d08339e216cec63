import { type CatalogEntry, entryFields } from "../storage/catalog";
import { findField, type LocalField, ServiceRefusal, standardType } from "../values/fields";
import { isWord, quotedName, splitAtCommas, type Token } from "./translation";

// These checks refuse what the service refuses in a query, and DuckDB would accept.

const NOT_GROUPABLE = ["JSON", "GEOGRAPHY", "ARRAY", "STRUCT"];

/** The tokens after each `first` word, up to one of `ends`, at every depth. */
export function clauses(tokens: Token[], first: string, ends: string[]): Token[][] {
  return tokens.flatMap((token, at) => {
    if (Array.isArray(token)) return clauses(token, first, ends);
    if (!isWord(token, first)) return [];
    const rest = tokens.slice(at + 1);
    const end = rest.findIndex((other) => isWord(other, ...ends));
    return [end < 0 ? rest : rest.slice(0, end)];
  });
}

export function namesIn(tokens: Token[]): string[] {
  return tokens.flatMap((token) => (Array.isArray(token) ? namesIn(token) : (quotedName(token) ?? [])));
}

function refuseTypes(clause: Token[], fields: LocalField[], refused: string[], what: string): void {
  for (const item of splitAtCommas(clause)) {
    const field = item.some(Array.isArray) ? undefined : findField(fields, namesIn(item)[0] ?? "");
    const type = field && standardType(field);
    if (type && refused.includes(type)) throw new ServiceRefusal(400, `${what} of type ${type} is not allowed`);
  }
}

export function checkTypes(tokens: Token[], tables: CatalogEntry[]): void {
  const fields = tables.flatMap(entryFields);
  for (const clause of clauses(tokens, "PARTITION", ["ORDER"]))
    refuseTypes(clause, fields, [...NOT_GROUPABLE, "FLOAT64"], "Partitioning by expressions");
  for (const clause of clauses(tokens, "DISTINCT", ["FROM"]))
    refuseTypes(clause, fields, NOT_GROUPABLE, "In SELECT DISTINCT, a column");
}

export function checkPartitionFilters(tokens: Token[], tables: CatalogEntry[]): void {
  const filtered = clauses(tokens, "WHERE", ["QUALIFY", "ORDER", "GROUP"]).flatMap(namesIn);
  for (const { id, resource } of tables) {
    const column = resource.timePartitioning?.field ?? "_PARTITIONTIME";
    if (!resource.requirePartitionFilter || filtered.includes(column)) continue;
    throw new ServiceRefusal(
      400,
      `Cannot query over table '${id}' without a filter over column(s) '${column}' that can be used for partition elimination`,
    );
  }
}
