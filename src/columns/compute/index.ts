export { computedSql } from "./sql";
