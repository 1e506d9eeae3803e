// What every server does in the same way. Libraries are loaded only by the scenario that uses them.
import type { RequestHandler } from "express";
import { readFileSync } from "node:fs";
import type { Server } from "node:http";
import type { AddressInfo } from "node:net";
import { compileFunction } from "node:vm";
import type { ZodType } from "zod";

export interface User {
  id: number;
  name: string;
}

export interface Order {
  item: string;
  quantity: number;
  tags: string[];
}

export type Setup = "hello" | "routes" | "injection" | "validation" | "middleware";

export const setup = process.argv[2] as Setup | "count";
export const HOST = "127.0.0.1";
export const API_KEY = "secret";

export function routePaths(): string[] {
  return Array.from({ length: Number(process.env.ROUTES ?? 1000) }, (_, index) => `/resource${index}/:id`);
}

/** Each class has a source of its own, as in a real program, so FuseHTTP's start-up has to read every one. */
export function routeClass(index: number): new () => object {
  return compileFunction(`return class Resource${index} { get(id) { return { id }; } }`)();
}

export function tokenOf(authorization: string | undefined): string {
  return authorization?.slice("Bearer ".length) ?? "";
}

export async function findUser(token: string): Promise<User> {
  return { id: token.length, name: token };
}

export function profileOf(user: User): User & { plan: string } {
  return { id: user.id, name: user.name, plan: "free" };
}

export function orderSchema(): ZodType<Order> {
  const { z } = require("zod") as typeof import("zod");
  return z.object({ item: z.string().min(1), quantity: z.int().positive(), tags: z.array(z.string()) });
}

export function helmetAndCors(): RequestHandler[] {
  return [require("helmet")(), require("cors")()];
}

/** Each line is formatted and written, and then thrown away. */
export function logFile(): NodeJS.WritableStream {
  return require("pino").destination("/dev/null");
}

export function readKeys(): { key: Buffer; cert: Buffer } {
  const read = (name: string): Buffer => readFileSync(`${__dirname}/../../../test/support/loopback.${name}.pem`);
  return { key: read("key"), cert: read("cert") };
}

/** Tells the benchmark where to send its load, and how long start-up has taken. */
export function announce(server: Server): void {
  const send = (): void =>
    void process.send!({ port: (server.address() as AddressInfo).port, readyMs: performance.now() });
  if (server.listening) send();
  else server.once("listening", send);
}
