# yaml-language-server: $schema=../../hub.test.schema.json
- name: A note is stored with its author and what it is about
  steps:
    - action: annotate
      user: { email: ana@example.com }
      plan: { title: Daily orders }
      form: { first_day: 4 March 2031, note: Spring sale starts }
    - table: notes.annotations
      rows:
        - {
            first_day: 2031-03-04,
            last_day: null,
            kind: Comment,
            content_title: Daily orders,
            written_by: ana@example.com,
          }

- name: The check in checks.cjs refuses a last day before the first
  steps:
    - action: annotate
      form: { first_day: 2031-03-04, last_day: 2031-03-01, note: Outage }
      refused: must not come before the first day
    - { table: notes.annotations, rows: [] }
