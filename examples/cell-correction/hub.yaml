# yaml-language-server: $schema=../../hub.schema.json
# Corrections from a table cell. The form opens with the order's own total, until someone corrects it.
# Read sales.order_corrections_effective for every order, with the amount that counts.
# Tag the order id in LookML with tags: ["order_id"], or paste what "looker-writeback lookml" prints.
actions:
  - name: correct-order
    label: Correct this order
    table: sales.order_corrections
    triggers: [cell, lookml]
    tags: [order_id]
    write: edit
    key: [order_id]
    also: [grid, remove, undo]
    records: { table: sales.orders, show: [customer] }
    columns:
      order_id: { type: INT64, from: cell }
      amount: { type: "NUMERIC(12, 2)", label: Correct amount, follows: total, min: 0 }
      reason: { required: true, options: [Typing error, Late discount, Returned goods] }
