import type { Library } from "../library";
import { planCheck } from "./check";
import { planCheck3 } from "./check-3";
import { describe } from "./describe";

export const zod: Library = {
  rebuildsObjects: true,
  describe,
  causesOf: (issue: any) => issue.errors?.flat() ?? [],

  planCheck(schema, planToJson) {
    let check: ReturnType<Library["planCheck"]> | undefined;
    // Left to the first use, since compiling or copying takes far longer than the rest of a route's start-up.
    return (value, history) => (check ??= (schema._zod ? planCheck : planCheck3)(schema, planToJson))(value, history);
  },
};
