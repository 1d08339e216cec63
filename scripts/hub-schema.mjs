// Prints the JSON Schema of hub.yaml, from the validator. `npm run schema` saves it, and a test holds it current.
import { toJsonSchema } from "@valibot/to-json-schema";
import shape from "../dist/src/config/shape.js";

const schema = toJsonSchema(shape.hubShape, { typeMode: "input", ignoreActions: ["transform"] });
console.log(JSON.stringify({ title: "hub.yaml", ...schema, patternProperties: { "^x-": {} } }, null, 2));
