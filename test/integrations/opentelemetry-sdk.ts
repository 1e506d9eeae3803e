// The real SDK, with an exporter that keeps the spans in memory.
import { context, propagation, SpanKind, trace } from "@opentelemetry/api";
import { InMemorySpanExporter, NodeTracerProvider, SimpleSpanProcessor } from "@opentelemetry/sdk-trace-node";
import { afterTest } from "../support/hooks";
import { until } from "../support/time";

/** Registers an SDK for the current test. */
export function registerSdk(instrumentations, ...processors) {
  const exporter = new InMemorySpanExporter();
  // Start times are too coarse to tell the order.
  const started = [];
  const recorder = { onStart: (span) => started.push(span.spanContext().spanId), onEnd() {} };
  const spanProcessors = [recorder, new SimpleSpanProcessor(exporter), ...processors];
  const provider = new NodeTracerProvider({ spanProcessors });
  provider.register();
  for (const instrumentation of instrumentations) instrumentation.setTracerProvider(provider);
  afterTest(() => [trace, context, propagation].forEach((api) => api.disable()));

  const spans = () => exporter.getFinishedSpans();
  return {
    spans,
    exceptions: () =>
      spans().flatMap(({ name, events }) => events.map((e) => [name, e.attributes["exception.message"]])),
    /** Sends a request, and resolves to the server's span once that has ended. Earlier spans are forgotten. */
    async traced(request) {
      exporter.reset();
      await request;
      const find = () => spans().find(({ kind }) => kind === SpanKind.SERVER);
      await until(find);
      return find();
    },
    /** A span and those below it, drawn as in the manual. */
    tree(root) {
      const order = (span) => started.indexOf(span.spanContext().spanId);
      const draw = (span) => {
        const children = spans().filter((child) => child.parentSpanContext?.spanId === span.spanContext().spanId);
        const below = children
          .sort((a, b) => order(a) - order(b))
          .flatMap((child, index) => {
            const [first, rest] = index === children.length - 1 ? ["└─ ", "   "] : ["├─ ", "│  "];
            return draw(child).map((line, row) => (row === 0 ? first : rest) + line);
          });
        return [span.name, ...below];
      };
      return draw(root).join("\n");
    },
  };
}
