// Counts the rows of an AppendRowsRequest without decoding them.
const { Reader } = require("protobufjs/light");

/** The values of one length-delimited field of a message. */
function fieldsIn(bytes, number) {
  const found = [];
  for (const reader = Reader.create(bytes); reader.pos < reader.len; ) {
    const tag = reader.uint32();
    if (tag === number * 8 + 2) found.push(reader.bytes());
    else reader.skipType(tag & 7);
  }
  return found;
}

function countRows(request) {
  let count = 0;
  const reader = Reader.create(fieldsIn(fieldsIn(request, 4)[0], 2)[0]);
  for (; reader.pos < reader.len; count++) reader.skipType(reader.uint32() & 7);
  return count;
}

module.exports = { countRows, fieldsIn };
