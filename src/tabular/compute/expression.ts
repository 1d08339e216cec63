export type Operator = "+" | "-" | "*" | "/";

/** The expression of a computed column. A number's `text` has no sign. */
export type Expression =
  | { kind: "number"; text: string }
  | { kind: "name"; name: string }
  | { kind: "negate"; of: [Expression] }
  | { kind: Operator; of: [Expression, Expression] }
  | { kind: "coalesce"; of: Expression[] };

/** Returns the expression and all its parts, from left to right. */
export function termsOf(expression: Expression): Expression[] {
  return [expression, ...("of" in expression ? expression.of.flatMap(termsOf) : [])];
}

/** Returns each name once, as it is first written. Names are the same in any letter case. */
export function namesIn(expression: Expression): string[] {
  const names = termsOf(expression).flatMap((term) => (term.kind === "name" ? term.name : []));
  return names.filter((name, at) => names.findIndex((other) => other.toLowerCase() === name.toLowerCase()) === at);
}
