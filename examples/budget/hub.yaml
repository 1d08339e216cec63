# yaml-language-server: $schema=../../hub.schema.json
# A year's budget, edited by many people. Editors propose changes to their own cost centres, and approvers decide.
# Each amount follows the draft plan until someone changes it, and the closed months have actuals beside them.
# Read finance.budget_effective for the present, and finance.budget_history for every change.
label: Finance writebacks
locale: en-US # reads a pasted 84,000 as eighty-four thousand
list_attributes: [finance_role]

actions:
  - name: budget
    description: Sets a month's budget for one account of a cost centre.
    table: finance.budget
    write: edit
    key: [cost_center, account, month]
    also: [paste, grid, remove, undo]
    across: month
    records: { table: finance.draft_plan, show: [actual] }
    allow: { finance_role: [editor] }
    access_filter: { cost_center: user.cost_centers }
    lock: { table: finance.closed_months, match: { month: month }, message: That month is closed. }
    approval: { allow: { finance_role: [approver] } }
    columns:
      cost_center: { options: { table: finance.cost_centers, value: code, label: name } }
      account: { options: { table: finance.accounts, value: code, label: name } }
      month: { type: DATE, period: month, options: { table: finance.months, value: month } }
      amount: { type: "NUMERIC(14, 2)", follows: planned, min: 0 }

  - name: close-month
    label: Close a month
    description: Locks a month's budget for everyone.
    table: finance.closed_months
    allow: { finance_role: [approver] }
    columns:
      month: { type: DATE, period: month, required: true, options: { table: finance.months, value: month } }
      closed_by: user.email
      closed_at: now
