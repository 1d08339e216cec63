import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import { readCells, TooManyCells, writeCells } from "../../src/tabular/delimited-text";

/** Rows as `a|b`, to keep the cases short. */
const read = (text: string, separator?: string) => readCells(text, { separator }).map((row) => row.join("|"));

test("rows keep their places, whatever ends the lines", () => {
  for (const end of ["\n", "\r\n", "\r"])
    assert.deepEqual(read(["\uFEFFPlan", "", "a\tb", "\t", "1\t", ""].join(end)), ["Plan", "", "a|b", "|", "1|"]);
  assert.deepEqual(readCells(""), []);
  assert.deepEqual(readCells("\n"), [[""]]);
  assert.deepEqual(readCells("a\t"), [["a", ""]]);
});

test("a quote counts only around a whole cell", () => {
  assert.deepEqual(read('"one\r\ntwo"\t"say ""hi"""\t""\n5" pipe\t6" pipe'), [
    'one\r\ntwo|say "hi"|',
    '5" pipe|6" pipe',
  ]);
  assert.deepEqual(read('"Best" offer\t"open\nb\tc'), ['"Best" offer|"open', "b|c"]);
  assert.deepEqual(read('"open\t1\n"next"\t2'), ['"open|1', "next|2"]);
});

test("the separator is the one that splits the most rows", () => {
  assert.deepEqual(read("Plan, draft\na\tb\nx\t1,234"), ["Plan, draft", "a|b", "x|1,234"]);
  assert.deepEqual(read("a;b\nx;1,5\ny;2,5"), ["a|b", "x|1,5", "y|2,5"]);
  assert.deepEqual(read('a,b\nx,one; two\ny,"p\tq"'), ["a|b", "x|one; two", "y|p\tq"]);
  assert.deepEqual(read("1,234\n5,678", "\t"), ["1,234", "5,678"]);
});

test("reading stops past maxCells", () => {
  assert.equal(readCells("a\tb\n\tc\n", { maxCells: 4 }).length, 2);
  assert.throws(() => readCells("a\tb\n\tc\nd", { maxCells: 4 }), TooManyCells);
});

test("what is written is read back, and quoted only where it must be", () => {
  assert.equal(writeCells([['5" pipe', "a, b", "x\ny", '"q"'], ["z"]]), '5" pipe\ta, b\t"x\ny"\t"""q"""\nz');
  const cell = fc.string({ unit: fc.constantFrom("a", '"', "\t", "\n", "\r", ",", "\uFEFF", " "), maxLength: 4 });
  fc.assert(
    fc.property(fc.array(fc.array(cell, { minLength: 1, maxLength: 3 }), { maxLength: 4 }), (rows) => {
      assert.equal(JSON.stringify(readCells(writeCells(rows), { separator: "\t" })), JSON.stringify(rows));
    }),
    { seed: 12, numRuns: 2000 },
  );
});
