# yaml-language-server: $schema=../../hub.test.schema.json
users:
  ana: { email: ana@example.com, finance_role: editor, cost_centers: "CC10,CC20" }
  bo: { email: bo@example.com, finance_role: editor, cost_centers: CC10 }
  cleo: { email: cleo@example.com, finance_role: approver, cost_centers: "%" }

x-march: &march { cost_center: CC10, account: "6010", month: 2031-03 }
x-approval: &approval { action: budget-review, user: cleo, form: { decision: approve } }

cases:
  - name: The budget starts as the draft plan
    steps:
      - { open: budget, user: ana, form: *march, shows: { amount: 83200 } }
      - table: finance.budget_effective
        where: *march
        rows: [{ amount: 83200, amount_overridden: false }]

  - name: A change counts only once it is approved, and not by an editor
    steps:
      - { action: budget, user: ana, form: { <<: *march, amount: 1200.50 } }
      - { action: budget-review, user: bo, form: { decision: approve }, refused: finance_role }
      - { table: finance.budget_current, rows: [] }
      - *approval
      - table: finance.budget_history
        rows: [{ <<: *march, amount: 1200.5, _edited_by: ana@example.com, _approved_by: cleo@example.com }]

  - name: An editor sees and edits only their own cost centres
    steps:
      - { open: budget, user: ana, offers: { cost_center: [CC10, CC20] } }
      - action: budget
        user: ana
        form: { <<: *march, cost_center: CC30, amount: 5 }
        refused: cost center
      - { table: finance.budget_pending, rows: [] }

  - name: A closed month cannot be changed
    steps:
      - { action: close-month, user: cleo, form: { month: 2031-03 } }
      - { action: budget, user: ana, form: { <<: *march, amount: 5 }, refused: That month is closed }
      - { table: finance.budget_pending, rows: [] }

  - name: A paste is saved whole or not at all, and can be withdrawn
    steps:
      - action: budget-paste
        user: ana
        paste: |
          Cost center,Account,Mar 2031,Apr 2031
          Sales,Travel,100,-1
        refused: at least 0
      - action: budget-paste
        user: ana
        paste: |
          Cost center,Account,Mar 2031,Apr 2031
          Sales,Travel,100,110
      - table: finance.budget_pending
        rows:
          - { cost_center: CC10, account: "6200", month: 2031-03, amount: 100 }
          - { cost_center: CC10, account: "6200", month: 2031-04, amount: 110 }
      - { action: budget-undo, user: ana }
      - { table: finance.budget_pending, rows: [] }
