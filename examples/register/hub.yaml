# yaml-language-server: $schema=../../hub.schema.json
# A register of risks. The hub gives each new risk an id, no two share a title, and a chat channel hears of each save.
# Read ops.risks_current for the register, and ops.risks_history for every change.
label: Risk register

actions:
  - name: risks
    description: Adds a risk, or changes one.
    table: ops.risks
    write: edit
    key: [id]
    also: [grid, paste, remove, undo]
    unique: [title]
    sort: [-score, title]
    notify: { webhook: RISK_CHAT }
    columns:
      id: new_id
      title: { required: true }
      team: { options: { table: ops.teams, value: name } }
      likelihood: { type: INT64, min: 1, max: 5 }
      impact: { type: INT64, min: 1, max: 5 }
      score: { compute: likelihood * impact, type: INT64 }
      mitigated: { type: BOOL, default: false }
