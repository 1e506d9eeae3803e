// Signals belong to the process, so it exits only when every server that `Server.start` opened has closed.

interface Closable {
  close(): Promise<void>;
}

const SIGNALS = ["SIGTERM", "SIGINT"] as const;
const servers = new Set<Closable>();

export function closeOnSignal(server: Closable): void {
  if (servers.size === 0) for (const signal of SIGNALS) process.on(signal, shutDown);
  servers.add(server);
}

export function forgetSignals(server: Closable): void {
  if (servers.delete(server) && servers.size === 0) for (const signal of SIGNALS) process.off(signal, shutDown);
}

/** A repeated signal changes nothing: a terminal's Ctrl-C often arrives twice, once more through npm. */
function shutDown(): void {
  void Promise.allSettled([...servers].map((server) => server.close())).then(() => process.exit());
}
