import { evaluate, NUMERIC_SCALE } from "./compute";

// The hub and the grid both check bounds, and must say the same of them.

export function boundMessage(key: "min" | "max", bound: string): string {
  return `This must be ${key === "min" ? "at least" : "at most"} ${bound}.`;
}

/** Says why a computed column refuses a change of its operand. */
export function wouldBeMessage(label: string, value: string | null, why: string): string {
  return `${label} would be ${value}. ${why}`;
}

/** Rounds a refused figure for people, but keeps as many decimals as show that it breaks its bound. */
export function roundedOutside(figure: string, percent: boolean, isOutside: (short: string) => boolean): string {
  for (let decimals = percent ? 3 : 2; decimals < NUMERIC_SCALE; decimals++) {
    const short = evaluate({ kind: "name", name: "figure" }, () => figure, decimals) ?? figure;
    if (isOutside(short)) return short;
  }
  return figure;
}
