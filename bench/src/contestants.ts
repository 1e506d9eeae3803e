import type { Call } from "./scenarios";

export interface Contestant {
  readonly name: string;
  readonly server: string;
  readonly env?: Record<string, string>;
  /** In place of the scenario's. */
  readonly call?: Call;
}

export const NODE = { name: "node:http", server: "node" };
export const FASTIFY = { name: "Fastify", server: "fastify" };
export const FUSE = { name: "FuseHTTP", server: "fuse" };
export const EXPRESS = { name: "Express", server: "express" };

/** In the order of their turns, which has FuseHTTP between the two that its targets name. */
export const PEERS = [
  NODE,
  FASTIFY,
  FUSE,
  EXPRESS,
  { name: "NestJS", server: "nest" },
  { name: "routing-controllers", server: "routing-controllers" },
];
