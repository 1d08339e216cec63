// What the tests of removal, undo and review share. Each expects a hub of BUDGET.

export const MARCH = { cost_center: "CC10", month: "2031-03" };

/** Returns the saves that a user may undo, or the proposals that they may review. */
export async function offered(hub: any, user: object, operation: "undo" | "review") {
  return (await hub.open(user, {}, `budget-${operation}`)).field("edit").options;
}

export async function undoLast(hub: any, user: object) {
  return hub.send(user, { edit: (await offered(hub, user, "undo"))[0].name }, "budget-undo");
}
