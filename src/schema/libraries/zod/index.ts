import type { Library } from "../library";
import { planCheck } from "./check";
import { planCheck3 } from "./check-3";
import { describe } from "./describe";
import { planIsPlain } from "./plain";

export const zod: Library = {
  rebuildsObjects: true,
  describe,
  planIsPlain,
  causesOf: (issue: any) => issue.errors?.flat() ?? [],

  planCheck(schema, planToJson, cannotWait) {
    let check: ReturnType<Library["planCheck"]> | undefined;
    // Left to the first use, since compiling or copying takes far longer than the rest of a route's start-up.
    return (value, history) => {
      check ??= schema._zod ? planCheck(schema, planToJson) : planCheck3(schema, planToJson, cannotWait);
      return check(value, history);
    };
  },
};
