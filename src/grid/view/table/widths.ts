import type { Layout } from "../../model/layout";
import type { Sheet } from "../../model/sheet";
import { isAmount, lookOf } from "./looks";

const SAMPLE_LINES = 60;
const PADDING = 26;
const WIDEST = 300;
const NARROWEST_FROZEN = 56;
/** The part of the grid that frozen columns may take. */
const FROZEN_SHARE = 0.5;

export interface Widths {
  gutter: number;
  fields: number[];
  /** How many fields stay in view. */
  frozen: number;
}

/** Fits each field to its first lines, and a narrow grid to the room that it has. */
export function widthsFor(sheet: Sheet, layout: Layout, container: HTMLElement): Widths {
  const pen = document.createElement("canvas").getContext("2d") as CanvasRenderingContext2D;
  pen.font = `600 13px ${getComputedStyle(container).fontFamily}`;
  const sample = [...layout.lines.slice(0, SAMPLE_LINES), ...layout.lines.slice(-SAMPLE_LINES / 4)];
  const fields = layout.fields.map((field) => {
    const looks = sample.map((line) => lookOf(sheet, layout, { line, field }));
    const texts = looks.map(({ before, text }) => (before ? `${before}   ${text}` : text).slice(0, 80));
    // A column's total is longer than its cells.
    const room = layout.hasTotals && isAmount(field) ? "0" : "";
    const widest = Math.max(
      ...[`${sheet.formats.heading(field)}00`, ...texts.map((text) => text + room)].map(
        (text) => pen.measureText(text).width,
      ),
    );
    const least = field.column.multiline ? 240 : isAmount(field) ? (field.total ? 116 : 96) : 110;
    return Math.round(Math.min(WIDEST, Math.max(least, widest + PADDING)));
  });
  const gutter = 26 + 8 * Math.max(2, String(layout.lines.length).length);
  const frozen = Math.min(sheet.shape.keys.length, fields.length - 1);
  const sum = (widths: number[]): number => widths.reduce((all, width) => all + width, 0);
  const squeeze = Math.min(1, (container.clientWidth * FROZEN_SHARE - gutter) / sum(fields.slice(0, frozen)));
  const fitted = fields.map((width, at) =>
    at < frozen ? Math.max(NARROWEST_FROZEN, Math.floor(width * squeeze)) : width,
  );
  const stretched = layout.fields.findLastIndex(({ column }) => column.multiline);
  const spare = container.clientWidth - gutter - sum(fitted) - 18;
  return { gutter, frozen, fields: fitted.map((width, at) => (at === stretched && spare > 0 ? width + spare : width)) };
}
