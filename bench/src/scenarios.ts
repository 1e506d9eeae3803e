import { API_KEY, type Setup } from "./servers/shared";

export interface Call {
  readonly path: string;
  readonly method?: string;
  readonly headers?: Readonly<Record<string, string>>;
  readonly body?: string;
  /** The status that it must get, if not 200. */
  readonly status?: number;
}

/** A call, and what every server must answer. */
export interface Expectation {
  readonly call: Call;
  /** The JSON body, or a pattern for its text where servers word it differently. */
  readonly answer: object | RegExp;
  readonly answerHeaders?: Readonly<Record<string, string>>;
}

export interface Scenario extends Expectation {
  readonly title: string;
  /** Must get a 4xx, which shows that the server really does the checking. */
  readonly refused?: Call;
}

export const JSON_HEADERS = { "Content-Type": "application/json" };

const order = (quantity: number): Call => ({
  path: "/orders",
  method: "POST",
  headers: JSON_HEADERS,
  body: JSON.stringify({ item: "lamp", quantity, tags: ["home", "light"] }),
});

export const SCENARIOS: Record<Setup, Scenario> = {
  hello: { title: "Hello-world JSON", call: { path: "/" }, answer: { hello: "world" } },
  routes: { title: "The last of 1,000 parameter routes", call: { path: "/resource999/42" }, answer: { id: "42" } },
  injection: {
    title: "A guard and three chained injectors, one async",
    call: { path: "/me", headers: { "X-Api-Key": API_KEY, Authorization: "Bearer ann" } },
    answer: { id: 3, name: "ann", plan: "free" },
    refused: { path: "/me" },
  },
  validation: {
    title: "POST of small JSON, validated by zod",
    call: order(2),
    answer: { item: "lamp", quantity: 2 },
    refused: order(0),
  },
  middleware: {
    title: "Hello-world behind helmet and cors",
    call: { path: "/", headers: { Origin: "http://localhost" } },
    answer: { hello: "world" },
    answerHeaders: { "access-control-allow-origin": "*", "x-frame-options": "SAMEORIGIN" },
  },
};
