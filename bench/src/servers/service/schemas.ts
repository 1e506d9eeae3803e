// The zod schemas that FuseHTTP, Hono and Express share.
import { z } from "zod";

export const Draft = z.object({ item: z.string().min(1), quantity: z.int().min(1), tags: z.array(z.string()) });

export const Order = z.object({
  id: z.int(),
  item: z.string(),
  quantity: z.int(),
  tags: z.array(z.string()),
  paid: z.boolean(),
  createdAt: z.string(),
});

export const OrderList = z.object({ orders: z.array(Order), total: z.int() });

// Hono and Express need `z.coerce` for text, which FuseHTTP converts by itself.
const integer = z.coerce.number().int();
export const TextPath = z.object({ id: integer.min(1) });
export const TextPaging = z.object({ limit: integer.min(1).max(100).default(20), offset: integer.min(0).default(0) });
