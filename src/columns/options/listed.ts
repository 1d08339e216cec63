import type { Option } from "../../config/model";
import type { BoundColumn } from "../binding";

const YES_OR_NO: Option[] = [
  { value: "true", label: "Yes" },
  { value: "false", label: "No" },
];

/** The options that need no table. */
export function listedOptions({ config, field }: BoundColumn): Option[] | undefined {
  if (Array.isArray(config.options)) return config.options;
  const isFlag = field.type === "BOOL" && field.mode !== "REPEATED" && (config.input ?? "select") === "select";
  return isFlag ? YES_OR_NO : undefined;
}
