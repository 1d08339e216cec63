# yaml-language-server: $schema=../../hub.schema.json
# Sales targets. The region decides which products are offered.
# Read finance.targets_current for the targets, and finance.targets_history for every change.
label: Finance writebacks
time_zone: Europe/Oslo

actions:
  - name: set-target
    label: Set a sales target
    description: Sets one month's target for a product in a region.
    table: finance.targets
    allow: { email: ["*@example.com"], finance_role: [editor, admin] }
    write: edit
    key: [month, region, product]
    also: [grid, paste, undo]
    columns:
      month: { type: DATE, period: month, description: Such as 2031-03. }
      region: { options: { table: finance.regions, value: code, label: name } }
      product:
        options: { table: finance.products, value: sku, label: name, match: { region_code: form.region } }
      amount: { type: "NUMERIC(14, 2)", label: Target, required: true, min: 0 }
