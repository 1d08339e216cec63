# yaml-language-server: $schema=../../hub.test.schema.json
users:
  ana: { email: ana@example.com, regions: East }
  bo: { email: bo@example.com, regions: "East,West" }

cases:
  - name: An analyst sets the status of flagged orders in their own regions, and of no others
    steps:
      - { action: triage, user: ana, cell: 50112, form: { status: Fraud } }
      - { action: triage, user: ana, cell: 50147, form: { status: Cleared }, refused: no such record }
      - { action: triage, user: ana, cell: 99999, form: { status: Cleared }, refused: no such record }
      - table: ops.order_notes_current
        rows: [{ order_id: 50112, status: Fraud, comment: null, _edited_by: ana@example.com }]

  - name: Two analysts do not overwrite each other
    steps:
      - { action: triage, user: ana, cell: 50112, form: { comment: Calling the bank } }
      - { open: triage, user: ana, cell: 50112, shows: { status: Open, comment: Calling the bank }, as: first }
      - { action: triage, user: bo, cell: 50112, form: { status: Cleared } }
      - { submit: first, form: { status: Fraud }, refused: bo@example.com }
      - table: ops.order_notes_current
        rows: [{ order_id: 50112, status: Cleared, comment: Calling the bank }]
