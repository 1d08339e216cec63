import assert from "node:assert/strict";
import { test } from "node:test";
import theirJson from "@google-cloud/bigquery-storage/build/protos/protos.json";
import { Enum, Namespace, type ReflectionObject, Root, Service, Type } from "protobufjs/light";
import { protocol } from "../../../src/bigquery/rows/protocol";

const theirs = Root.fromJSON(theirJson as any).resolveAll() as Root;

function everything(object: ReflectionObject): ReflectionObject[] {
  return [object, ...(object instanceof Namespace ? object.nestedArray.flatMap(everything) : [])];
}

const ours = everything(protocol.resolveAll());
const shapeOf = (field: any) =>
  field && [
    field.id,
    field.resolvedType?.fullName ?? field.type,
    field.repeated,
    field.keyType,
    field.partOf?.name.replace(/^_.*/, "") || undefined,
  ];

test("every field has the number and type that Google's protos give it", () => {
  const fields = ours.flatMap((type) => (type instanceof Type ? type.fieldsArray : []));
  assert.ok(fields.length > 60);
  for (const field of fields) {
    const type = theirs.lookupType(field.parent?.fullName ?? "");
    const plain = (name: string) => name.replace(/.*\.|_/g, "").toLowerCase();
    assert.deepEqual(
      shapeOf(field),
      shapeOf(type.fieldsArray.find(({ name }) => plain(name) === plain(field.name))),
      field.fullName,
    );
  }
});

test("every enum value and method is Google's", () => {
  for (const own of ours.filter((object) => object instanceof Enum)) {
    for (const [name, value] of Object.entries(own.values))
      assert.equal(value, theirs.lookupEnum(own.fullName).values[name], name);
  }
  const [service] = ours.filter((object) => object instanceof Service);
  assert.equal(service?.methodsArray.length, 5);
  const signature = (method: any) => [
    method.resolvedRequestType.fullName,
    method.resolvedResponseType.fullName,
    !!method.requestStream,
    !!method.responseStream,
  ];
  for (const method of service.methodsArray)
    assert.deepEqual(signature(method), signature(theirs.lookupService(service.fullName).methods[method.name]));
});
