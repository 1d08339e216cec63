function show(title, rows) {
  const rounded = (value) => Number(value.toFixed(value >= 100 ? 0 : 2));
  console.log(`\n${title}`);
  console.table(
    Object.fromEntries(
      Object.entries(rows).map(([name, row]) => [
        name,
        Object.fromEntries(Object.entries(row).map(([key, value]) => [key, rounded(value)])),
      ]),
    ),
  );
}

function against(what, value, sign, target) {
  const met = sign === "<=" ? value <= target : value >= target;
  console.log(`${what}: ${value.toFixed(2)} (target ${sign} ${target}: ${met ? "met" : "MISSED"})`);
}

module.exports = { against, show };
