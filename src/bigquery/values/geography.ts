import { visiblePart } from "../../common/clean-text";
import { dig, NUMBER_PATTERN, textOf } from "../../common/json";
import { type Codec, ValueError } from "./codec";
import { structureOf, wellFormed } from "./scalars";

const ADVICE = "Write a place as WKT, such as POINT(10.75 59.91) with longitude first, or as GeoJSON.";
const SHAPES = "(?:MULTI)?(?:POINT|LINESTRING|POLYGON)|GEOMETRYCOLLECTION";
const WKT_START = new RegExp(`^(?:${SHAPES})\\s*(?:\\(|EMPTY$)`, "i");
const WKT_WORDS = new RegExp(`${SHAPES}|EMPTY`, "gi");
const GEOJSON_TYPE = new RegExp(`^(?:${SHAPES})$`, "i");
const PAIR = new RegExp(`^\\[?\\s*"?(${NUMBER_PATTERN})"?\\s*,\\s*"?(${NUMBER_PATTERN})"?\\s*\\]?$`);

/** Catches slips of the pen. Whether a shape is valid on the globe is for BigQuery to say. */
function checkWkt(text: string): string {
  const balanced = text.split("(").length === text.split(")").length;
  if (!WKT_START.test(text) || !balanced) throw new ValueError(ADVICE);
  for (const position of text.replace(WKT_WORDS, "").split(/[(),]/)) {
    if (position.trim() === "") continue;
    const [longitude, latitude, ...more] = position.trim().split(/\s+/).map(Number);
    if (!Number.isFinite(longitude) || !Number.isFinite(latitude) || more.length > 0) throw new ValueError(ADVICE);
    if (Math.abs(latitude ?? 0) > 90) throw new ValueError(`A latitude runs from -90 to 90. ${ADVICE}`);
  }
  return text;
}

export const geographyCodec: Codec = {
  wire: "string",
  hint: "WKT, such as POINT(10.75 59.91) with longitude first, or GeoJSON.",
  sample: () => "POINT(0 0)",
  reader: (spelling) => (input) => {
    const text = visiblePart(wellFormed(textOf(input)));
    const [, latitude, longitude] = PAIR.exec(text) ?? [];
    if (latitude !== undefined) {
      if (spelling.typed) throw new ValueError(`Two bare numbers do not say which is the latitude. ${ADVICE}`);
      // Looker's location fields put the latitude first.
      return checkWkt(`POINT(${longitude} ${latitude})`);
    }
    if (!text.startsWith("{")) return checkWkt(text);
    if (!GEOJSON_TYPE.test(textOf(dig(structureOf(text, ADVICE), "type")))) throw new ValueError(ADVICE);
    return text;
  },
  toJson: String,
};
