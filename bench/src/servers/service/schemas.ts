// The zod schemas that FuseHTTP and Hono share. Those for text differ, as Hono needs `z.coerce`.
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
