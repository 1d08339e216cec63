# yaml-language-server: $schema=../../hub.test.schema.json
- name: The form opens with the order's total, and then with its correction
  steps:
    - { open: correct-order, cell: 1001, shows: { amount: 1200 }, as: first }
    - { submit: first, form: { amount: 120, reason: Typing error } }
    - { open: correct-order, cell: 1001, shows: { amount: 120, reason: Typing error } }
    - table: sales.order_corrections_effective
      where: { amount_overridden: true }
      rows: [{ order_id: 1001, amount: 120, amount_source: 1200, reason: Typing error }]

- name: Removing a correction brings back that order's total alone
  steps:
    - { action: correct-order, cell: 1001, form: { amount: 120, reason: Typing error } }
    - { action: correct-order, cell: 1002, form: { amount: 80, reason: Late discount } }
    - { action: correct-order-remove, cell: 1001 }
    - table: sales.order_corrections_effective
      rows:
        - { order_id: 1001, amount: 1200 }
        - { order_id: 1002, amount: 80 }
        - { order_id: 1003, amount: 310 }
        - { order_id: 1004, amount: 4520.5 }
