// Stands in for the part of a client that is written from the program, so that `runtime.ts` can be compiled and linted.

export interface Endpoints {
  get: { "/": { request: object; result: unknown } };
}

export interface EventStreams {
  get: { "/": { request: object; event: unknown } };
}

export interface Sockets {
  "/": { request: object; channel: unknown };
}

export const METHODS: string[] = [];
export const ERROR_NAMES: string[] = [];
/** Whether streams and sockets carry text rather than JSON, and those for which the opposite holds. */
export const STREAMS_ARE_TEXT: boolean = false;
export const OTHER_STREAMS: string[] = [];
