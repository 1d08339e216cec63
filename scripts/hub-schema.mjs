// Prints the JSON Schema of hub.yaml, or with "test" that of hub.test.yaml, from the validator.
// `npm run schema` saves them, and a test holds them current.
import { toJsonSchema } from "@valibot/to-json-schema";
import hub from "../dist/src/config/shape.js";
import tests from "../dist/src/local/tests/shape.js";

const schemaOf = (shape) => toJsonSchema(shape, { typeMode: "input", ignoreActions: ["transform"] });
const withAnchorKeys = (schema) => ({ ...schema, patternProperties: { "^x-": {} } });

function testSchema() {
  const { $ref, $defs, ...rest } = schemaOf(tests.testFileShape);
  const [list, map] = $defs[$ref.split("/").at(-1)].anyOf;
  delete $defs[$ref.split("/").at(-1)];
  return { title: "hub.test.yaml", ...rest, anyOf: [list, withAnchorKeys(map)], $defs };
}

const schema =
  process.argv[2] === "test" ? testSchema() : { title: "hub.yaml", ...withAnchorKeys(schemaOf(hub.hubShape)) };
console.log(JSON.stringify(schema, null, 2));
