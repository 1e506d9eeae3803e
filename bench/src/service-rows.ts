// The requests of the whole-service benchmark, and the answers that every server must give.
import { JSON_HEADERS, type Call, type Expectation } from "./scenarios";
import { ORDERS, OTHER_PATHS, TOKEN, type StoredOrder } from "./servers/service/store";

export interface Row extends Expectation {
  readonly title: string;
}

const SIGNED_IN = { Authorization: `Bearer ${TOKEN}` };
const DRAFT = { item: "lamp", quantity: 2, tags: ["home", "light"] };
const CREATED = { id: ORDERS.length + 1, ...DRAFT, paid: false, createdAt: ORDERS[0].createdAt };
const UNAUTHORIZED = { code: 401, message: "Unauthorized" };
const NOT_FOUND = { code: 404, message: "Not Found" };

function get(path: string, status = 200): Call {
  return { path, headers: SIGNED_IN, status };
}

function post(draft: object, status: number): Call {
  const headers = { ...SIGNED_IN, ...JSON_HEADERS };
  return { path: "/orders", method: "POST", headers, body: JSON.stringify(draft), status };
}

function withWrongToken(call: Call): Expectation {
  const headers = { ...call.headers, Authorization: "Bearer wrong" };
  return { call: { ...call, headers, status: 401 }, answer: UNAUTHORIZED };
}

/** What the output schema leaves of an order. */
function shown({ id, item, quantity, tags, paid, createdAt }: StoredOrder): object {
  return { id, item, quantity, tags, paid, createdAt };
}

/** A 422 with one problem, which each schema library words in its own way. */
function invalid(part: string, path: string): RegExp {
  const problem = `{"in":"${part}","path":"${path}","message":"[^"]+"}`;
  return new RegExp(`^{"code":422,"message":"The request is not valid","details":\\[${problem}]}$`);
}

const record = { call: get("/orders/7"), answer: shown(ORDERS[6]) };
const list = {
  call: get("/orders?limit=50&offset=10"),
  answer: { orders: ORDERS.slice(10, 60).map(shown), total: ORDERS.length },
};
const write = { call: post(DRAFT, 201), answer: CREATED };
const missing = { call: get("/nowhere/7", 404), answer: NOT_FOUND };
const refused = { call: post({ ...DRAFT, quantity: 0 }, 422), answer: invalid("body", "quantity") };

/** By the names that `ROWS` takes. */
export const ROWS: Record<string, Row> = {
  record: { title: "One record by id", ...record },
  list: { title: "A list of 50, with a validated query", ...list },
  write: { title: "A validated write that commits", ...write },
  unauthorized: { title: "401 from the guard", ...withWrongToken(record.call) },
  missing: { title: "404", ...missing },
  invalid: { title: "422", ...refused },
};

const rows = Object.values(ROWS);
const others = OTHER_PATHS.map((path) => ({ call: get(path.replace(":id", "7")), answer: { id: "7" } }));

/** In this order, on a fresh server: the new order is there only once the write has committed. */
export const CHECKS: readonly Expectation[] = [
  refused,
  withWrongToken(write.call),
  withWrongToken(list.call),
  { call: get("/orders/seven", 422), answer: invalid("params", "id") },
  { call: get("/orders?limit=101", 422), answer: invalid("query", "limit") },
  { call: get("/orders"), answer: { orders: ORDERS.slice(0, 20).map(shown), total: ORDERS.length } },
  { call: get(`/orders/${CREATED.id}`, 404), answer: NOT_FOUND },
  ...rows,
  { call: get(`/orders/${CREATED.id}`), answer: CREATED },
  ...others,
];

export const STACK_CHECK: Expectation = {
  ...record,
  answerHeaders: { "access-control-allow-origin": "*", "x-frame-options": "SAMEORIGIN" },
};

/** Every kind of request and every route, interleaved, so that V8 cannot specialise a server for one row. */
export const MIX: readonly Call[] = others.flatMap((other) => [other, ...rows]).map(({ call }) => call);
