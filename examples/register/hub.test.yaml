# yaml-language-server: $schema=../../hub.test.schema.json
users:
  analyst: { email: analyst@example.com }
  manager: { email: manager@example.com }

cases:
  - name: Two people who each add a risk get two records, and the channel hears of both
    steps:
      - action: risks
        user: analyst
        form: { title: The warehouse floods, likelihood: 2, impact: 5 }
        notifies: analyst@example.com saved 1 record in Risks
      - { action: risks, user: manager, form: { title: Backups are not tested }, notifies: manager@example.com }
      - table: ops.risks_current
        rows:
          - { title: The warehouse floods, score: 10, mitigated: false, _created_by: analyst@example.com }
          - { title: Backups are not tested, score: null, _created_by: manager@example.com }

  - name: No two risks share a title, and no one can make up an id
    steps:
      - { action: risks-paste, paste: "Title,Team\nThe warehouse floods,Facilities" }
      - { action: risks, form: { title: The warehouse floods }, refused: title, notifies: [] }
      - { action: risks, form: { id: "1", title: A strike }, refused: id }
      - { table: ops.risks_current, rows: [{ team: Facilities }] }
