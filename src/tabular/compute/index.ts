export { evaluate, type OperandOf } from "./evaluate";
export { type Expression, namesIn, termsOf } from "./expression";
export { NUMERIC_SCALE } from "./numeric";
export { ExpressionError, parseExpression } from "./parse";
