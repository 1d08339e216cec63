# yaml-language-server: $schema=../../hub.schema.json
# Planners override a model's weekly forecast. A cell shows the model's number until someone sets it.
# Read plan.overrides_effective for the numbers that count. ml.forecast is never written.
label: Demand planning
locale: en-US

actions:
  - name: forecast
    description: Overrides one week's forecast for a product.
    table: plan.overrides
    write: edit
    key: [sku, week]
    also: [grid, paste, undo]
    across: week
    records: { table: ml.forecast, show: [product, last_year] }
    columns:
      sku: { label: SKU }
      week: { type: DATE, period: week }
      units: { type: INT64, follows: predicted, min: 0 }
      reason: form
      change: { compute: units / predicted - 1, percent: true, min: -50%, max: 50% }
