// As much of @opentelemetry/api as is used here. Every copy of that package shares one object, on a global symbol.

const API = Symbol.for("opentelemetry.js.api.1");

/** The keys of the context's active span, and of what the HTTP instrumentation knows of its request. */
export const SPAN = Symbol.for("OpenTelemetry Context Key SPAN");
export const RPC_METADATA = Symbol.for("OpenTelemetry SDK Context Key RPC_METADATA");

/** Sentry 10 is built on OpenTelemetry, and keeps its scopes in the context under this key. */
export const SENTRY_SCOPES = Symbol.for("sentry_scopes");

export const STATUS_ERROR = 2;

export interface Span {
  isRecording(): boolean;
  setAttribute(key: string, value: string): unknown;
  setStatus(status: { code: number; message?: string }): unknown;
  recordException(exception: { name?: string; message: string; stack?: string }): void;
  end(): void;
}

export interface Context {
  getValue(key: symbol): unknown;
  setValue(key: symbol, value: unknown): Context;
}

export interface Tracer {
  startSpan(name: string, options: object, parent: Context): Span;
}

export interface RpcMetadata {
  readonly type: string;
  readonly span: Span;
  /** The server's span is named after this when it ends. */
  route?: string;
}

export interface SentryScopes {
  readonly isolationScope?: {
    getScopeData(): { transactionName?: string };
    setTransactionName(name: string | undefined): unknown;
  };
}

export interface Api {
  /** Absent where an SDK collects only metrics. */
  readonly trace?: { getTracer(name: string): Tracer };
  readonly context: {
    active(): Context;
    with<Result>(context: Context, run: () => Result): Result;
    bind<Target>(context: Context, target: Target): Target;
  };
}

/** The API, once an SDK has registered a context manager, without which nothing is known of a request. */
export function registeredApi(): Api | undefined {
  const api = (globalThis as { [API]?: Partial<Api> })[API];
  return api?.context ? (api as Api) : undefined;
}
