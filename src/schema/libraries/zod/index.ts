import type { Library } from "../library";
import { planCheck } from "./check";
import { describe } from "./describe";

const keysOf: Library["keysOf"] = ({ shape }) => shape && Object.keys(shape);

export const zod: Library = {
  rebuildsObjects: true,
  planCheck,
  describe,
  keysOf,
  causesOf: (issue: any) => issue.errors?.flat() ?? [],
};

/** Its standard `validate`, too, runs an asynchronous refinement twice. */
export const zod3: Pick<Library, "planCheck" | "keysOf"> = {
  keysOf,
  planCheck: (schema) => async (value) => {
    const { success, data, error } = await schema.safeParseAsync(value);
    return success ? { value: data } : { issues: error.issues };
  },
};
