/** Every code of a start-up problem. A test holds docs/start-up.md to this list. */
export const PROBLEM_CODES = [
  "UNKNOWN_NAME",
  "REWRITTEN_NAME",
  "UNREADABLE_PARAMETERS",
  "AMBIGUOUS_NAME",
  "DEPENDENCY_CYCLE",
  "SINGLETON_NEEDS_REQUEST",
  "RUN_NEEDS_REQUEST",
  "DUPLICATE_INJECTOR",
  "RESERVED_NAME",
  "DUPLICATE_ROUTE",
  "NO_HANDLERS",
  "HANDLER_IS_FIELD",
  "UNGUARDED_VERB",
  "OUTSIDE_GROUP",
  "INVALID_PATTERN",
  "MISSING_METHOD",
  "NEVER_RUNS",
  "RAW_BODY_UNAVAILABLE",
  "PARAM_CALLBACK",
  "INVALID_OPTION",
  "INVALID_DECORATOR",
  "LATE_SETTING",
  "MISSING_PACKAGE",
  "SCHEMA_CLASH",
  "UNMET_NEED",
  "UNDECLARED_NEED",
  "PRIVATE_NAME",
  "EXPORT_CLASH",
  "PLUGIN_NOT_LISTED",
  "LISTED_TWICE",
  "DUPLICATE_PLUGIN",
  "PLUGIN_SETUP",
] as const;

/**
 * One wiring mistake.
 *
 * @example
 * const oneLine = ({ location, code }: SetupProblem) => `${location} ${code}`;
 */
export interface SetupProblem {
  /** Stable across releases, such as `"UNKNOWN_NAME"`. */
  readonly code: (typeof PROBLEM_CODES)[number];
  /** What is wrong and, on the next line, how to fix it. */
  readonly message: string;
  /** The `file:line` of the decorator, or of the call that made the server. */
  readonly location: string;
}

/**
 * Why a server cannot start. Left unhandled, it prints every mistake with its place and its fix.
 *
 * @example
 * await new Server().ready().catch((error: SetupError) => console.table(error.problems));
 */
export class SetupError extends Error {
  /** Every mistake that was found. */
  declare readonly problems: readonly SetupProblem[];

  constructor(problems: readonly SetupProblem[]);
  /** @internal */
  constructor(problems: readonly SetupProblem[], lead: string | undefined);
  constructor(problems: readonly SetupProblem[], lead = "FuseHTTP cannot start") {
    const count = `${problems.length} ${problems.length === 1 ? "problem" : "problems"}`;
    const entries = problems.map(({ code, message, location }) => {
      return `${location}  ${code}\n${message.replace(/^/gm, "  ")}\n`;
    });
    super(`${lead}: ${count}\n\n${entries.join("\n")}`);
    // Not enumerable, or Node would print each problem a second time below the stack.
    Object.defineProperty(this, "problems", { value: problems });
  }

  static {
    this.prototype.name = "SetupError";
  }
}
