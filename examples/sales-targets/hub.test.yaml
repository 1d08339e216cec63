# yaml-language-server: $schema=../../hub.test.schema.json
users:
  ana: { email: ana@example.com, finance_role: editor }
  viewer: { email: bo@example.com, finance_role: viewer }

x-skis: &skis { month: 2031-03, region: EMEA, product: SK-20 }

cases:
  - name: Every edit is kept, and the current view shows the latest
    steps:
      - { action: set-target, user: ana, form: { <<: *skis, amount: 100 } }
      - { action: set-target, user: ana, form: { <<: *skis, amount: 120 } }
      - { table: finance.targets_history, rows: [{ amount: 100 }, { amount: 120 }] }
      - { table: finance.targets_current, rows: [{ <<: *skis, amount: 120, _edited_by: ana@example.com }] }

  - name: The region decides the products, and only an editor sets a target
    steps:
      - { open: set-target, user: ana, form: { region: APAC }, offers: { product: [BK-10, SF-30] } }
      - { action: set-target, user: ana, form: { <<: *skis, region: APAC, amount: 5 }, refused: product }
      - { action: set-target, user: viewer, form: { <<: *skis, amount: 5 }, refused: finance_role }
      - { table: finance.targets, rows: [] }
