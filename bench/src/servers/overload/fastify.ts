// It has the limit that Overload has by default, and samples ten times as often as usual, so as to react in time.
import underPressure from "@fastify/under-pressure";
import fastify from "fastify";
import { announce, HOST } from "../shared";
import { handle } from "./work";

async function main(): Promise<void> {
  const app = fastify();
  await app.register(underPressure, { maxEventLoopDelay: 100, sampleInterval: 100 });
  await app.get("/", () => handle()).listen({ port: 0, host: HOST });
  announce(app.server);
}

void main();
