import type { Expression, Operator } from "./expression";

/** Its message says what is wrong with an expression, and how to correct it. */
export class ExpressionError extends Error {}

/** This bounds how deep an expression is nested, here and in SQL. */
const MAX_TOKENS = 200;
const TOKEN = /`[^`]+`|--|[\d.][\p{L}\p{N}_.]*|[\p{L}_][\p{L}\p{M}\p{N}_]*|\S/gu;
const ALLOWED = "Use columns, numbers, + - * /, brackets and COALESCE.";

function numberOf(token: string): Expression {
  const [, whole, fraction = ""] = /^(?=\.?\d)0*(\d*)(?:\.(\d*?)0*)?$/.exec(token) ?? [];
  if (whole === undefined)
    throw new ExpressionError(`"${token}" is not a number. Write digits and a point, such as 1200.5.`);
  if (whole.length > 29 || fraction.length > 9)
    throw new ExpressionError(`${token} does not fit a NUMERIC. Write at most 29 digits before the point and 9 after.`);
  return { kind: "number", text: `${whole || "0"}${fraction && `.${fraction}`}` };
}

class Parser {
  private at = 0;

  constructor(private readonly tokens: string[]) {}

  whole(): Expression {
    const expression = this.sum();
    if (this.at < this.tokens.length) throw this.unexpected("one of + - * /");
    return expression;
  }

  private sum(): Expression {
    return this.chain(["+", "-"], () => this.chain(["*", "/"], () => this.term()));
  }

  private chain(operators: Operator[], operand: () => Expression): Expression {
    let left = operand();
    for (let kind = this.take(...operators); kind; kind = this.take(...operators))
      left = { kind, of: [left, operand()] };
    return left;
  }

  private term(): Expression {
    if (this.take("+")) return this.term();
    if (this.take("-")) return { kind: "negate", of: [this.term()] };
    if (this.take("(")) return this.closed(this.sum());
    const token = this.tokens[this.at] ?? "";
    if (!/^([\d.\p{L}_]|`.)/u.test(token)) throw this.unexpected("a column or a number");
    this.at++;
    if (/^[\d.]/.test(token)) return numberOf(token);
    return this.take("(") ? this.call(token) : { kind: "name", name: token.replaceAll("`", "") };
  }

  private call(name: string): Expression {
    if (name.toUpperCase() !== "COALESCE") throw new ExpressionError(`There is no function ${name}. ${ALLOWED}`);
    const of = [this.sum()];
    while (this.take(",")) of.push(this.sum());
    this.closed(of);
    if (of.length < 2)
      throw new ExpressionError(
        "COALESCE needs two values or more, such as COALESCE(units, 0). Inside { }, put the expression in quotes.",
      );
    return { kind: "coalesce", of };
  }

  private closed<T>(inside: T): T {
    if (this.take(")")) return inside;
    if (this.at < this.tokens.length) throw this.unexpected('one of + - * / or ")"');
    throw new ExpressionError('A bracket is not closed. Add ")".');
  }

  private take<T extends string>(...wanted: T[]): T | undefined {
    const found = wanted.find((token) => token === this.tokens[this.at]);
    if (found) this.at++;
    return found;
  }

  private unexpected(wanted: string): ExpressionError {
    const token = this.tokens[this.at];
    if (token === undefined) return new ExpressionError(`The expression ends too early. Add ${wanted}.`);
    if (token === "--") return new ExpressionError('"--" starts a comment in SQL. Put a space between the signs.');
    return new ExpressionError(`"${token}" stands where ${wanted} belongs. ${ALLOWED}`);
  }
}

/** Throws an ExpressionError if the text is not an expression. A name that is not a plain word stands in backticks. */
export function parseExpression(text: string): Expression {
  const tokens = text.match(TOKEN) ?? [];
  if (tokens.length > MAX_TOKENS)
    throw new ExpressionError(`The expression has over ${MAX_TOKENS} names, numbers and signs. Shorten it.`);
  return new Parser(tokens).whole();
}
