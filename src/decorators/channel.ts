/**
 * A WebSocket whose messages are checked by `@Messages`. A loop over it gets what the schema `in` gives, and ends when
 * the socket closes. There can be only one loop.
 *
 * @example
 * async function shout(channel: Channel<{ text: string }, { text: string }>) {
 *   for await (const { text } of channel) await channel.send({ text: text.toUpperCase() });
 * }
 */
export interface Channel<In = unknown, Out = unknown> extends AsyncIterable<In> {
  /** Sends the output of the schema `out` as JSON, in the order of the calls. Resolves to whether it was written, and never rejects. */
  send(value: Out): Promise<boolean>;
  /** Ends the loop, and closes the socket after what has been given to `send`. The reason is cut to 123 bytes. */
  close(code?: number, reason?: string): void;
}
