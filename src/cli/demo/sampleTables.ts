// The tables on which the manual's recipes run. Its pages show their contents and counts.
import { marshall } from "@aws-sdk/util-dynamodb";
import type { KeyTypes, SandboxTables, WireItem } from "../../sandbox/SandboxTables.ts";

const CUSTOMERS = 50;
const ORDERS = 200;
const STATUSES = ["paid", "paid", "open", "paid", "cancelled"];

const customerId = (n: number): string => `c${String((n % CUSTOMERS) + 1).padStart(2, "0")}`;
const emailOf = (n: number): string => `${customerId(n)}@shop.example`;

const customers = Array.from({ length: CUSTOMERS }, (_, n) => ({
  customerId: customerId(n),
  email: emailOf(n),
  phone: `+1 202 555 01${10 + n}`,
  passwordHash: `hash-${n}`,
}));

const orders = Array.from({ length: ORDERS }, (_, n) => ({
  customerId: customerId(n),
  orderId: 1001 + n,
  email: emailOf(n),
  status: STATUSES[Math.floor(n / 4) % STATUSES.length],
  price: 5 + (n % 7) * 2.5,
  quantity: 1 + (n % 3),
}));

const articles = [
  { id: "a1", title: "Choosing a kettle", body: "A wide kettle boils sooner", tags: ["kitchen"] },
  { id: "a2", title: "Green tea", body: "Let the kettle cool first", tags: ["tea"] },
  { id: "a3", title: "Filter coffee", body: "Pour boiling water from the kettle" },
];

const TABLES: readonly [name: string, keys: KeyTypes, records: readonly object[]][] = [
  ["orders", { customerId: "S", orderId: "N" }, orders],
  ["orders-prod", { customerId: "S", orderId: "N" }, orders],
  ["customers-prod", { customerId: "S" }, customers],
  ["articles", { id: "S" }, articles],
];

export async function seedSampleTables(tables: SandboxTables): Promise<void> {
  for (const [name, keys, records] of TABLES) {
    await tables.createTable(name, keys);
    const items = records.map(record => marshall(record) as unknown as WireItem);
    await tables.put(name, items);
  }
}
