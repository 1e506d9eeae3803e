import type { Endpoint } from "../wiring/plan";

/**
 * One entry of `server.routes`.
 *
 * @example
 * const unguarded: RouteInfo[] = new Server().routes.filter(({ guards }) => guards.length === 0);
 */
export interface RouteInfo {
  /** In upper case, such as `"GET"`. */
  readonly method: string;
  /** With the server's prefix and the groups'. */
  readonly path: string;
  /** Present if the handler serves a WebSocket. Its `method` is `"GET"`. */
  readonly websocket?: true;
  /** Such as `"Orders.get"`. */
  readonly handler: string;
  /** The name of the plugin that has the route. Absent for the host's own. */
  readonly plugin?: string;
  /** The names of its guard classes and `@Use` middleware, in the order that they run. */
  readonly guards: readonly string[];
  /** The names of its interceptor classes, the outermost first. Absent if it has none. */
  readonly interceptors?: readonly string[];
  /** The names that the handler and its class's constructor ask for. */
  readonly injections: readonly string[];
}

/** @internal */
export function listRoutes(endpoints: readonly Endpoint[]): RouteInfo[] {
  return endpoints.flatMap(({ method, patterns, handler, steps, interceptors, websocket, plugin }) =>
    patterns.map(({ label }) => ({
      method,
      path: label,
      ...(websocket && { websocket: true as const }),
      handler: handler.label,
      ...(plugin !== undefined && { plugin }),
      guards: steps.flatMap((step) => (step.kind === "guard" || step.kind === "middleware" ? step.name : [])),
      ...(interceptors.length > 0 && { interceptors: interceptors.map(({ name }) => name) }),
      injections: [...new Set(handler.names)],
    })),
  );
}

/** @internal */
export function routeTable(routes: readonly RouteInfo[]): string {
  const hasInterceptors = routes.some(({ interceptors }) => interceptors);
  const rows = [
    ["Method", "Path", "Handler", "Guards", ...(hasInterceptors ? ["Interceptors"] : []), "Injections"],
    ...routes.map(({ method, path, websocket, handler, guards, interceptors = [], injections }) => {
      const lists = [guards, ...(hasInterceptors ? [interceptors] : []), injections];
      return [websocket ? "WS" : method, path, handler, ...lists.map((names) => names.join(", "))];
    }),
  ];
  const widths = rows[0].map((_, column) => rows.reduce((width, row) => Math.max(width, row[column].length), 0));
  return rows
    .map((row) =>
      row
        .map((cell, column) => cell.padEnd(widths[column]))
        .join("  ")
        .trimEnd(),
    )
    .join("\n");
}
