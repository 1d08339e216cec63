# yaml-language-server: $schema=../../hub.schema.json
# A list of flagged orders, which each analyst works through for their own regions.
# Tag the order id in LookML with tags: ["order_id"], and join ops.order_notes_current to the orders.
label: Order triage

actions:
  - name: triage
    description: Sets the status of a flagged order.
    table: ops.order_notes
    write: edit
    key: [order_id]
    triggers: [cell]
    tags: [order_id]
    also: [grid]
    records: { table: sales.flagged_orders, show: [customer, region, total] }
    access_filter: { region: user.regions }
    columns:
      order_id: { type: INT64, from: cell }
      status: { options: [Open, Fraud, Cleared], default: Open }
      comment: { input: textarea }
