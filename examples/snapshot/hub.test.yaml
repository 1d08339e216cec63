# yaml-language-server: $schema=../../hub.test.schema.json
- name: Every row of the result is stored, and a new field becomes a column
  steps:
    - { action: snapshot-orders, result: snapshot-orders.sample.csv }
    - action: snapshot-orders
      result: [{ orders.id: 1004, users.email: new@example.com, orders.channel: Web }]
    - table: history.orders
      rows:
        - {
            orders_id: 1001,
            buyer: ana@example.com,
            orders_total: 1204.50,
            orders_is_shipped: true,
            orders_channel: null,
          }
        - { orders_id: 1002 }
        - { orders_id: 1003 }
        - { orders_id: 1004, orders_channel: Web }

- name: A row that does not fit is set aside, and the others are stored
  steps:
    - { action: snapshot-orders, result: [{ users.email: ana@example.com, orders.total: 5 }] }
    - action: snapshot-orders
      result:
        - { users.email: bo@example.com, orders.total: unknown }
        - { users.email: cleo@example.com, orders.total: 7 }
    - { table: history.orders, rows: [{ orders_total: 5 }, { orders_total: 7 }] }
    - { table: history.orders_rejected, rows: [{}] }
