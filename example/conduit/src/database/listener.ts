import { on } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import { Client, type ClientConfig } from "pg";
import { logger } from "../log";

const RETRY_MS = 500;
/** The connection sends nothing, so only TCP's probes can tell that the server has vanished. */
const PROBE_AFTER_MS = 10_000;

/** Listens on a connection of its own, and on a new one whenever that is lost. Resolves once `signal` has fired. */
export async function keepListening(
  settings: ClientConfig,
  channel: string,
  hear: (payload?: string) => void,
  signal: AbortSignal,
): Promise<void> {
  while (!signal.aborted) {
    const client = new Client({ ...settings, keepAliveInitialDelayMillis: PROBE_AFTER_MS }).on("error", () => {});
    try {
      await client.connect();
      await client.query(`listen ${client.escapeIdentifier(channel)}`);
      const notifications = on(client, "notification", { signal });
      // PostgreSQL keeps nothing for a listener that is away.
      hear();
      for await (const [{ payload }] of notifications) hear(payload);
    } catch (error) {
      if (!signal.aborted) logger.warn({ err: error }, `Cannot listen for ${channel}, and will try again`);
    }
    await client.end();
    await sleep(RETRY_MS, undefined, { signal }).catch(() => {});
  }
}
