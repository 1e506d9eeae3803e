// What spans are called. A name never holds a value from the request, as backends group by it.
import type { Request } from "express";
import type { Match } from "../routing/route-index";
import type { Call, Endpoint, ErrorHandlerPlan } from "../wiring/plan";

export interface SpanName {
  readonly kind: "guard" | "inject" | "interceptor" | "handler" | "commit" | "recover";
  readonly name: string;
}

export function nameOfCall(
  call: Call,
  endpoint: Endpoint | undefined,
  errorHandlers: readonly ErrorHandlerPlan[],
): SpanName {
  if (call === endpoint?.handler) return { kind: "handler", name: call.label };
  const interceptor = endpoint?.interceptors.find((plan) => plan.call === call);
  if (interceptor) return { kind: "interceptor", name: interceptor.name };
  for (const plan of [endpoint, ...errorHandlers])
    for (const step of plan?.steps ?? []) if ("call" in step && step.call === call) return step;
  return { kind: "recover", name: call.label };
}

/** The pattern as the route list has it, which for a group's `RegExp` has the prefix in front. */
export function patternOf({ endpoint, route }: Match): string {
  return endpoint.patterns.find(({ path }) => path === route.path)!.label;
}

/**
 * The pattern under which a host app has mounted ours. The Express instrumentation has it as `known`. Otherwise only
 * the text that it matched is left, in which the mount's parameters are put back.
 */
export function mountOf({ baseUrl, params }: Request, known: string | undefined): string {
  if (!baseUrl) return "";
  if (known) return known.replace(/\/$/, "");
  const unplaced = Object.entries(params ?? {});
  return baseUrl.replace(/[^/]+/g, (segment) => {
    const index = unplaced.findIndex(([, value]) => value === decoded(segment));
    return index === -1 ? segment : `:${unplaced.splice(index, 1)[0][0]}`;
  });
}

function decoded(segment: string): string {
  try {
    return decodeURIComponent(segment);
  } catch {
    return segment;
  }
}
