// The service's data and its stand-in for a database. Every call is async as a driver's is, and costs next to nothing.

/** "layered" adds a timeout, and one middleware that does nothing. "stack" adds helmet, cors and a log of requests. */
export type Configuration = "plain" | "layered" | "https" | "stack" | "mounted";

export interface Draft {
  item: string;
  quantity: number;
  tags: string[];
}

export interface StoredOrder extends Draft {
  id: number;
  paid: boolean;
  createdAt: string;
  /** Private: the output schema must drop it. */
  margin: number;
}

export interface Paging {
  limit: number;
  offset: number;
}

export const configuration = process.argv[2] as Configuration;
export const isLayered = configuration === "layered";
export const TIMEOUT_MS = 10_000;
export const TOKEN = "token-of-ann";
export const OTHER_PATHS = Array.from({ length: 100 }, (_, index) => `/resource${index}/:id`);

export const ORDERS = Array.from({ length: 100 }, (_, index) =>
  orderOf(index + 1, { item: `Lamp no. ${index + 1}`, quantity: (index % 9) + 1, tags: ["home", "light"] }),
);

const sessions = new Map([[`Bearer ${TOKEN}`, { name: "ann" }]]);
const ordersById = new Map(ORDERS.map((order) => [order.id, order]));

function orderOf(id: number, { item, quantity, tags }: Draft): StoredOrder {
  return { id, item, quantity, tags, paid: id % 2 === 0, createdAt: "2026-01-15T09:30:00.000Z", margin: 0.25 };
}

export async function findSession(authorization = ""): Promise<object | undefined> {
  return sessions.get(authorization);
}

export async function findOrder(id: number): Promise<StoredOrder | undefined> {
  return ordersById.get(id);
}

export async function listOrders({ limit, offset }: Paging): Promise<{ orders: StoredOrder[]; total: number }> {
  return { orders: ORDERS.slice(offset, offset + limit), total: ORDERS.length };
}

export async function begin(): Promise<Transaction> {
  return new Transaction();
}

export class Transaction {
  #pending: StoredOrder | undefined;

  /** Every new order gets the same id, so that a faster server does not fill more memory. */
  async insert(draft: Draft): Promise<StoredOrder> {
    return (this.#pending = orderOf(ORDERS.length + 1, draft));
  }

  async commit(): Promise<void> {
    if (this.#pending) ordersById.set(this.#pending.id, this.#pending);
  }

  /** Drops what has not been committed. */
  release(): void {
    this.#pending = undefined;
  }
}
