// What both servers of the messages benchmark check, broadcast and report.
import { z } from "zod";

export const Said = z.object({ id: z.int(), room: z.string().min(1), text: z.string().max(500) });
export type Said = z.infer<typeof Said>;

export const SAID: Said = { id: 7, room: "lobby", text: "x".repeat(64) };

/** In bytes, after a collection. Buffers are outside the heap. */
export function memory(): { heap: number; resident: number } {
  gc!();
  const { heapUsed, external, rss } = process.memoryUsage();
  return { heap: heapUsed + external, resident: rss };
}
