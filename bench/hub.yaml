# LOOKER is replaced with the address of the stand-in that serves the download.
looker_url: LOOKER
actions:
  - name: demo-bq-insert
    path: action-0
    triggers: [cell, query, dashboard]
    table: bench.forms
    columns: &form
      invoked_at: now
      invoked_by: user.email
      scheduled_plan_id: plan.id
      query_result_size: row_count
      choice: { type: STRING, label: Choose, options: ["Yes", "No", Maybe] }
      note: { type: STRING, label: Note, input: textarea }
  - name: once
    table: bench.forms
    delivery: exactly_once
    columns: *form
  - name: orders
    table: bench.orders
    rows: each
  - name: orders-with-rejects
    table: bench.orders
    rows: each
    rejects: bench.bad
  - { name: notes, table: bench.notes, rows: each, rejects: bench.bad }
  - { name: upsert-notes, table: bench.notes, rows: each, write: upsert, key: id, rejects: bench.bad }
  - { name: delete-notes, table: bench.notes, rows: each, write: delete, key: id, rejects: bench.bad }
  - { name: counted-notes, table: bench.counted, rows: each, columns: { total: row_count } }
  - { name: one-note, table: bench.notes, columns: { id: field.notes.id, note: field.notes.note } }
  - { name: upsert-orders, table: bench.orders, rows: each, write: upsert, key: id }
  - { name: wide1000, table: bench.wide1000, rows: each }
  - { name: wide10000, table: bench.wide10000, rows: each }
