// Signals belong to the process, so it exits only when every server that `Server.start` opened has closed.

interface Closable {
  close(): Promise<void>;
}

const SIGNALS = ["SIGTERM", "SIGINT"] as const;
const servers = new Set<Closable>();
let exiting: Promise<void> | undefined;

/** From now on, so that a signal during start-up closes the singletons that have been built. Settles as `starting` does. */
export async function closeOnSignal(server: Closable, starting: Promise<void>): Promise<void> {
  if (servers.size === 0) for (const signal of SIGNALS) process.on(signal, shutDown);
  servers.add(server);
  try {
    await starting;
  } catch (error) {
    // Left unhandled, the rejection would end the process before the servers have closed.
    await exiting;
    forgetSignals(server);
    throw error;
  }
}

export function forgetSignals(server: Closable): void {
  if (servers.delete(server) && servers.size === 0) for (const signal of SIGNALS) process.off(signal, shutDown);
}

/** A repeated signal changes nothing: a terminal's Ctrl-C often arrives twice, once more through npm. */
function shutDown(): void {
  exiting = Promise.allSettled([...servers].map((server) => server.close())).then(() => process.exit());
}
