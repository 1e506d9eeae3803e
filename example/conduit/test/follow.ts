// Plain clients of the live feed. Each collects what it is sent, and `ended` resolves when its connection is over.
import { EventEmitter, once } from "node:events";
import { WebSocket } from "ws";

export function inbox() {
  const changes = new EventEmitter();
  const items = [];
  return {
    items,
    add: (item) => (items.push(item), changes.emit("change")),
    /** Resolves to the items, once there are so many. */
    async until(count) {
      while (items.length < count) await once(changes, "change");
      return items;
    },
  };
}

export async function openStream(url, headers = {}, comments = inbox()) {
  const closer = new AbortController();
  const response = await fetch(url, { headers, signal: closer.signal });
  if (!response.ok) throw new Error(`${response.status} ${await response.text()}`);
  const stream = { comments, lastEventId: headers["Last-Event-ID"], close: () => closer.abort() };
  const read = async () => {
    let rest = "";
    for await (const chunk of response.body.pipeThrough(new TextDecoderStream())) {
      const events = (rest + chunk).split("\n\n");
      rest = events.pop();
      for (const event of events) {
        const [, id, data] = /^id: (.+)\ndata: (.+)$/.exec(event) ?? [];
        if (!id) continue;
        stream.lastEventId = id;
        comments.add(JSON.parse(data).comment);
      }
    }
  };
  return Object.assign(stream, { ended: read().catch(() => {}) });
}

export async function openSocket(url, options = {}, comments = inbox()) {
  const socket = new WebSocket(url, options);
  const posted = inbox();
  socket.on("message", (data) => {
    const message = JSON.parse(data);
    if (message.comment) comments.add(message.comment);
    else posted.add(message.posted);
  });
  const ended = new Promise((resolve) => socket.on("close", (code, reason) => resolve([code, `${reason}`])));
  await once(socket, "open");
  const post = (token, body) => socket.send(JSON.stringify({ token, comment: { body } }));
  return { comments, posted, post, ended, close: () => socket.close() };
}

export const bodies = (comments) => comments.map(({ body }) => body);
