import { visiblePart } from "../../common/clean-text";
import { type Json, stringifyJson } from "../../common/json";
import { listed } from "../../common/wording";
import { findNamed } from "../schema";
import { attempt, type Codec, type Input, type Member, type Spelling, type Value, ValueError } from "./codec";
import { structureOf } from "./scalars";

type Parts = (Value | null)[];

/** What stands inside JSON is in machine spelling, whoever typed it. */
function inner(spelling: Spelling): Spelling {
  return { ...spelling, typed: false };
}

function at(place: string, read: () => Value): Value {
  const value = attempt(read);
  if (value instanceof ValueError) throw new ValueError(`In ${place}: ${value.message}`);
  return value;
}

export function repeatedCodec(element: Codec): Codec {
  const advice = `Write a JSON list, such as ${stringifyJson([element.sample()])}.`;
  return {
    wire: element.wire,
    members: element.members,
    repeated: true,
    hint: `A JSON list, such as ${stringifyJson([element.sample()])}.`,
    sample: () => [],
    reader(spelling) {
      const read = element.reader(inner(spelling));
      return (input) => {
        const items = structureOf(input, advice);
        if (!Array.isArray(items)) throw new ValueError(advice);
        return items.map((item, index) => {
          if (item === null) throw new ValueError(`Item ${index + 1} is null, which a list cannot hold. Leave it out.`);
          return at(`item ${index + 1}`, () => read(item));
        });
      };
    },
    toJson: (value) => (value as Value[]).map((item) => element.toJson(item)),
  };
}

export interface StructMember extends Member {
  required: boolean;
}

export function structCodec(members: StructMember[]): Codec {
  const keys = `with the keys ${listed(members.map(({ name }) => name))}`;
  const advice = `Write a JSON object ${keys}.`;
  return {
    wire: "message",
    members,
    hint: `A JSON object ${keys}.`,
    sample: () => new Map(members.map(({ name, codec }) => [name, codec.sample()])),
    reader(spelling) {
      const readers = members.map(({ codec }) => codec.reader(inner(spelling)));
      return (input) => {
        const object = structureOf(input, advice);
        if (!(object instanceof Map)) throw new ValueError(advice);
        const given = new Map<Member, Json>();
        for (const [key, item] of object) {
          const member = findNamed(members, key);
          if (!member) throw new ValueError(`There is no field "${key}". ${advice}`);
          if (given.has(member)) throw new ValueError(`The field "${key}" is given twice.`);
          given.set(member, item);
        }
        return members.map((member, index) => {
          const item = given.get(member) ?? null;
          if (item === null && member.required) throw new ValueError(`The field "${member.name}" is required.`);
          return item === null ? null : at(member.name, () => readers[index]?.(item) as Value);
        });
      };
    },
    toJson: (value) =>
      new Map(
        members.map(({ name, codec }, index) => {
          const part = (value as Parts)[index] ?? null;
          return [name, part === null ? null : codec.toJson(part)];
        }),
      ),
  };
}

const RANGE_ADVICE = "Write [start, end), where the end is not included and either may be UNBOUNDED.";

export function rangeCodec(element: Codec): Codec {
  const members = ["start", "end"].map((name) => ({ name, codec: element, required: false }));
  const asObject = structCodec(members);

  function readBrackets(text: string, read: (input: Input) => Value): Parts {
    const bounds = /^\[([^,]*),([^,]*)\)$/.exec(text)?.slice(1);
    if (!bounds) throw new ValueError(RANGE_ADVICE);
    return bounds.map((bound, index) =>
      /^(UNBOUNDED|NULL)?$/i.test(bound.trim())
        ? null
        : at(index === 0 ? "the start" : "the end", () => read(bound.trim())),
    );
  }

  return {
    wire: "message",
    members,
    hint: "A range such as [2031-01-01, 2031-04-01), whose end is not included.",
    sample: () => "[UNBOUNDED, UNBOUNDED)",
    reader(spelling) {
      const readObject = asObject.reader(spelling);
      const readBound = element.reader(spelling);
      return (input) => {
        const text = typeof input === "string" ? visiblePart(input) : undefined;
        const bracketed = text !== undefined && !text.startsWith("{");
        const [start = null, end = null] = bracketed ? readBrackets(text, readBound) : (readObject(input) as Parts);
        if (start !== null && end !== null && !((element.compare?.(start, end) ?? 0) < 0)) {
          throw new ValueError("The start must come before the end, which is not included.");
        }
        return [start, end];
      };
    },
    toJson: (value) =>
      `[${(value as Parts).map((part) => (part === null ? "UNBOUNDED" : element.toJson(part))).join(", ")})`,
  };
}
