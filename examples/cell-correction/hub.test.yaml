# yaml-language-server: $schema=../../hub.test.schema.json
- name: An order has one correction, which its form opens with
  steps:
    - { action: correct-order, cell: 1001, form: { amount: 120, reason: Typing error } }
    - { open: correct-order, cell: 1001, shows: { amount: 120, reason: Typing error }, as: again }
    - { submit: again, form: { amount: 99.90 } }
    - table: sales.order_corrections
      rows: [{ order_id: 1001, amount: 99.9, reason: Typing error }]

- name: Withdrawing a correction removes that one alone
  steps:
    - { action: correct-order, cell: 1001, form: { amount: 120, reason: Typing error } }
    - { action: correct-order, cell: 1002, form: { amount: 80, reason: Late discount } }
    - { action: withdraw-correction, cell: 1001 }
    - { table: sales.order_corrections, rows: [{ order_id: 1002 }] }
