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
export const TEXT_STREAMS: string[] = [];
