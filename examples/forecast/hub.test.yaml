# yaml-language-server: $schema=../../hub.test.schema.json
x-bikes: &bikes { sku: SKU-1, week: 2031-03-03 }

cases:
  - name: A week shows the model's number until it is set, and again once it is cleared
    steps:
      - { open: forecast, form: *bikes, shows: { units: 120 } }
      - { action: forecast, form: { <<: *bikes, units: 150, reason: Spring sale } }
      - table: plan.overrides_effective
        where: *bikes
        rows: [{ units: 150, units_source: 120, units_overridden: true, reason: Spring sale }]
      - { action: forecast, form: { <<: *bikes, units: "" } }
      - table: plan.overrides_effective
        where: *bikes
        rows: [{ units: 120, units_overridden: false }]

  - name: Pasting the model's number back overrides nothing
    steps:
      - action: forecast-paste
        paste: |
          SKU,Week,Units
          SKU-1,2031-03-03,120
        says: Nothing changed
      - { table: plan.overrides_current, rows: [] }

  - name: An override stays within half of the forecast, and needs a product that has one
    steps:
      - { action: forecast, form: { <<: *bikes, units: 1500 }, refused: change }
      - { action: forecast, form: { <<: *bikes, sku: SKU-99, units: 5 }, refused: no such record }
      - { table: plan.overrides_current, rows: [] }
