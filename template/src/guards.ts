import { MethodDecorator, type Injections } from "fuse-http";
import { createHash, timingSafeEqual } from "node:crypto";

const digest = (text: string) => createHash("sha256").update(text).digest();

/** Lets in those who send the environment's API_KEY. While that is not set, it lets in nobody. */
export const HasKey = MethodDecorator<never>(
  class HasKey {
    allow(req: Injections["req"], apiKey: string | undefined) {
      const sent = req.get("X-Api-Key");
      if (!apiKey || !sent) return false;
      return timingSafeEqual(digest(sent), digest(apiKey));
    }
  },
  { security: { key: { type: "apiKey", in: "header", name: "X-Api-Key" } } },
);
