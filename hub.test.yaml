# yaml-language-server: $schema=./hub.test.schema.json
- name: A send stores the choice, the note, who sent it and how many rows it had
  steps:
    - action: demo-bq-insert
      user: { email: ana@example.com }
      plan: { id: 42 }
      result: [{ orders.id: 1 }, { orders.id: 2 }]
      form: { choice: Maybe, note: Looks right }
    - table: demo_dataset.demo_table
      rows:
        - { invoked_by: ana@example.com, scheduled_plan_id: 42, query_result_size: 2, choice: Maybe, note: Looks right }

- name: A choice that is not offered is refused, and nothing is stored
  steps:
    - open: demo-bq-insert
      offers: { choice: ["Yes", "No", Maybe] }
    - action: demo-bq-insert
      form: { choice: Perhaps }
      refused: choose one of
    - table: demo_dataset.demo_table
      rows: []
