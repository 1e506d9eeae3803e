// Written by "fuse-http client". Do not edit it: change the server, and run that again.
/* eslint-disable */

export interface Account {
  email: string;
  password: string;
  username: string;
}

export interface Article {
  author: Profile;
  body: string;
  createdAt: string;
  description: string;
  favorited: boolean;
  favoritesCount: number;
  slug: string;
  tagList: string[];
  title: string;
  updatedAt: string;
}

export interface ArticleChanges {
  article: {
    body?: string | undefined;
    description?: string | undefined;
    title?: string | undefined;
  };
}

export interface ArticleList {
  articles: ArticleSummary[];
  articlesCount: number;
}

export interface ArticleSummary {
  author: Profile;
  createdAt: string;
  description: string;
  favorited: boolean;
  favoritesCount: number;
  slug: string;
  tagList: string[];
  title: string;
  updatedAt: string;
}

export interface Comment {
  author: Profile;
  body: string;
  createdAt: string;
  id: number;
  updatedAt: string;
}

export interface CommentList {
  comments: Comment[];
}

export type Heard = OneComment | { posted: number };

export interface NewArticle {
  article: {
    body: string;
    description: string;
    tagList?: string[] | undefined;
    title: string;
  };
}

export interface NewComment {
  comment: { body: string };
}

export interface OneArticle {
  article: Article;
}

export interface OneComment {
  comment: Comment;
}

export interface OneProfile {
  profile: Profile;
}

export interface OneUser {
  user: User;
}

export interface Paging {
  limit?: number | undefined;
  offset?: number | undefined;
}

export interface Profile {
  bio: string;
  following: boolean;
  image: string;
  username: string;
}

export interface Said {
  comment: { body: string };
  token: string;
}

export interface Search {
  author?: string | undefined;
  favorited?: string | undefined;
  limit?: number | undefined;
  offset?: number | undefined;
  tag?: string | undefined;
}

export interface SignIn {
  user: { email: string; password: string };
}

export interface SignUp {
  user: Account;
}

export interface Start {
  after?: number | undefined;
}

export interface TagList {
  tags: string[];
}

export interface User {
  bio: string;
  email: string;
  image: string;
  token: string;
  username: string;
}

export interface UserChanges {
  user: {
    bio?: string | null | undefined;
    email?: string | undefined;
    image?: string | null | undefined;
    password?: string | undefined;
    username?: string | undefined;
  };
}

export interface Endpoints {
  get: {
    /** Search the articles */
    "/api/articles": {
      request: { query?: Search | undefined };
      result: ApiSuccess<200, ArticleList> | ApiFailure;
    };
    /** Read an article */
    "/api/articles/:slug": {
      request: { params: { slug: number | string } };
      result: ApiSuccess<200, OneArticle> | ApiFailure;
    };
    /** List an article's comments */
    "/api/articles/:slug/comments": {
      request: { params: { slug: number | string } };
      result: ApiSuccess<200, CommentList> | ApiFailure;
    };
    /** List the articles of the authors you follow */
    "/api/articles/feed": {
      request: { query?: Paging | undefined };
      result: ApiSuccess<200, ArticleList> | ApiFailure;
    };
    /** Read a profile */
    "/api/profiles/:username": {
      request: { params: { username: number | string } };
      result: ApiSuccess<200, OneProfile> | ApiFailure;
    };
    /** List the tags */
    "/api/tags": { request: {}; result: ApiSuccess<200, TagList> | ApiFailure };
    /** Read your account */
    "/api/user": { request: {}; result: ApiSuccess<200, OneUser> | ApiFailure };
  };
  post: {
    /** Publish an article */
    "/api/articles": {
      request: { body: NewArticle };
      result: ApiSuccess<201, OneArticle> | ApiFailure;
    };
    /** Comment on an article */
    "/api/articles/:slug/comments": {
      request: { params: { slug: number | string }; body: NewComment };
      result: ApiSuccess<200, OneComment> | ApiFailure;
    };
    /** Add an article to your favorites */
    "/api/articles/:slug/favorite": {
      request: { params: { slug: number | string } };
      result: ApiSuccess<200, OneArticle> | ApiFailure;
    };
    /** Follow a user */
    "/api/profiles/:username/follow": {
      request: { params: { username: number | string } };
      result: ApiSuccess<200, OneProfile> | ApiFailure;
    };
    /** Sign up */
    "/api/users": { request: { body: SignUp }; result: ApiSuccess<201, OneUser> | ApiFailure };
    /** Sign in */
    "/api/users/login": { request: { body: SignIn }; result: ApiSuccess<200, OneUser> | ApiFailure };
  };
  put: {
    /** Edit your article */
    "/api/articles/:slug": {
      request: { params: { slug: number | string }; body: ArticleChanges };
      result: ApiSuccess<200, OneArticle> | ApiFailure;
    };
    /** Change your account */
    "/api/user": {
      request: { body: UserChanges };
      result: ApiSuccess<200, OneUser> | ApiFailure;
    };
  };
  patch: {};
  delete: {
    /** Delete your article */
    "/api/articles/:slug": {
      request: { params: { slug: number | string } };
      result: ApiSuccess<204, undefined> | ApiFailure;
    };
    /** Delete your comment */
    "/api/articles/:slug/comments/:id": {
      request: { params: { slug: string; id: number } };
      result: ApiSuccess<204, undefined> | ApiFailure;
    };
    /** Remove an article from your favorites */
    "/api/articles/:slug/favorite": {
      request: { params: { slug: number | string } };
      result: ApiSuccess<200, OneArticle> | ApiFailure;
    };
    /** Stop following a user */
    "/api/profiles/:username/follow": {
      request: { params: { username: number | string } };
      result: ApiSuccess<200, OneProfile> | ApiFailure;
    };
  };
}

export interface EventStreams {
  get: {
    /** Follow an article's comments */
    "/api/articles/:slug/comments/live": {
      request: {
        params: { slug: number | string };
        query?: Start | undefined;
        headers?: { "last-event-id"?: number | undefined } & HeaderFields | undefined;
      };
      event: ApiEvent<string, OneComment>;
    };
  };
}

export interface Sockets {
  /** Follow an article's comments, and add yours */
  "/api/articles/:slug/comments/live": {
    request: { params: { slug: number | string }; query?: Start | undefined };
    channel: ApiChannel<Said, Heard>;
  };
}

const METHODS: string[] = ["get", "post", "put", "patch", "delete"];
const ERROR_NAMES: string[] = [];
const STREAMS_ARE_TEXT: boolean = false;
const OTHER_STREAMS: string[] = [];

// The rest is the same for every server.

/** An answer with a status from 200 to 299. */
export interface ApiSuccess<S, D> {
  ok: true;
  status: S;
  data: D;
  response: Response;
}

/** Every other answer. */
export interface ApiFailure<E = never> {
  ok: false;
  status: FailureStatus;
  error: E | UnnamedError;
  response: Response;
}

/** An error answer that does not come from `defineError`, with the body that it had. */
export interface UnnamedError {
  code: number;
  error?: undefined;
  message: string;
  body: unknown;
}

/** From 300 to 599, so that comparing a status with 200 or 201 rules a failure out. */
export type FailureStatus = NumberIn<`${3 | 4 | 5}${StatusDigit}${StatusDigit}`>;
type StatusDigit = 0 | 1 | 2 | 3 | 4 | 5 | 6 | 7 | 8 | 9;
type NumberIn<T> = T extends `${infer N extends number}` ? N : never;

export interface ApiEvent<N, D> {
  event: N;
  data: D;
  /** The last id that the stream has sent. */
  id: string | undefined;
}

/** A WebSocket. Iterating gives the server's messages, until it closes. */
export interface ApiChannel<I, O> extends AsyncIterable<O> {
  /** Resolves to whether the socket was open. */
  send(value: I): Promise<boolean>;
  close(code?: number, reason?: string): void;
}

export interface ClientOptions {
  /** Where the server is, without its prefix. In a browser, the default is the page's origin. */
  baseUrl?: string | URL | undefined;
  /** Sent with each request. A function is called each time. */
  headers?: HeaderFields | (() => HeaderFields | Promise<HeaderFields>) | undefined;
  fetch?: ((url: string, init: RequestInit) => Promise<Response>) | undefined;
  /** Node 20 has none of its own, so pass that of the package ws. */
  WebSocket?: (new (url: string) => SocketLike) | undefined;
}

export type ApiClient = {
  [M in keyof Endpoints]: ApiMethod<Endpoints[M], M extends "get" | "head" ? never : unknown>;
} & {
  /** Reads server-sent events from a GET, and reconnects when the connection drops. */
  events<P extends keyof EventStreams["get"]>(
    path: P,
    ...options: CallArguments<EventStreams["get"][P], HttpDefaults<never> & { method?: undefined }>
  ): AsyncGenerator<FieldOf<EventStreams["get"][P], "event">, void>;
  /** Reads server-sent events from a request with this method, which is never repeated. */
  events<M extends keyof EventStreams | Uppercase<keyof EventStreams>, P extends keyof StreamsOf<M>>(
    path: P,
    options: { method: M } & NonNullable<CallArguments<StreamsOf<M>[P], HttpDefaults<unknown>>[0]>,
  ): AsyncGenerator<FieldOf<StreamsOf<M>[P], "event">, void>;
  /** Opens a WebSocket. */
  connect<P extends keyof Sockets>(
    path: P,
    ...options: CallArguments<Sockets[P], CallDefaults>
  ): Promise<FieldOf<Sockets[P], "channel">>;
};

type ApiMethod<T, B> = <P extends keyof T>(
  path: P,
  ...options: CallArguments<T[P], HttpDefaults<B>>
) => Promise<FieldOf<T[P], "result">>;

type StreamsOf<M extends string> = FieldOf<EventStreams, Lowercase<M>>;

type FieldOf<T, K extends string> = T extends { [_ in K]: infer V } ? V : never;

/**
 * The options that an endpoint describes, and the defaults for the others. They are optional unless one is required.
 * Without the brackets, the compiler would go through the options of every endpoint at each call.
 */
type CallArguments<T, D> = [T] extends [{ request: infer R }]
  ? Record<never, never> extends R
    ? [options?: R & Omit<D, keyof R>]
    : [options: R & Omit<D, keyof R>]
  : never;

interface CallDefaults {
  query?: Record<string, TextValue | readonly TextValue[] | undefined> | undefined;
  signal?: AbortSignal | undefined;
}

interface HttpDefaults<B> extends CallDefaults {
  headers?: HeaderFields | undefined;
  body?: B | undefined;
}

type TextValue = string | number | bigint | boolean | Date;
type HeaderFields = Record<string, TextValue | readonly TextValue[] | undefined>;

interface CallOptions extends HttpDefaults<unknown> {
  params?: Record<string, unknown>;
  method?: string;
}

interface SocketLike {
  readonly readyState: number;
  binaryType: string;
  send(data: string): void;
  close(code?: number, reason?: string): void;
  addEventListener(type: "open" | "message" | "error" | "close", listener: (event: object) => void): void;
}

/** How often `events` reconnects without getting an event, and how many milliseconds it waits at first. */
const MAX_TRIES = 5;
const FIRST_DELAY = 200;

/** Makes a client. A call rejects if the connection fails or is aborted, and resolves for every answer. */
export function createClient(client: ClientOptions = {}): ApiClient {
  const calls = METHODS.map((method) => [
    method,
    async (path: string, options: CallOptions = {}) => resultOf(await (await prepare(client, method, path, options))()),
  ]);
  return {
    ...Object.fromEntries(calls),
    events: (path: string, options: CallOptions = {}) => events(client, path, options),
    connect: (path: string, options: CallOptions = {}) => connect(client, path, options),
  };
}

/** Gives a function that sends the request, so that a failed connection can be told from a mistake in the options. */
async function prepare(
  client: ClientOptions,
  method: string,
  path: string,
  options: CallOptions,
): Promise<() => Promise<Response>> {
  const url = urlOf(client, path, options);
  const headers = new Headers();
  const add = (fields: HeaderFields = {}): void => {
    for (const [name, value] of Object.entries(fields)) {
      if (isGiven(value)) headers.set(name, [value].flat().map(textOf).join());
    }
  };
  add(typeof client.headers === "function" ? await client.headers() : client.headers);
  // Only a call knows what kind of body it has.
  headers.delete("content-type");
  add(options.headers);
  const body = encodeBody(options.body, headers);
  // A stream is only accepted with `duplex`, which the DOM's types lack.
  const init = { method: method.toUpperCase(), headers, body, signal: options.signal, duplex: "half" };
  return () => (client.fetch ?? fetch)(url, init as RequestInit);
}

function urlOf(client: ClientOptions, path: string, { params = {}, query }: CallOptions): string {
  const page = (globalThis as { location?: { href: string } }).location?.href;
  if (!client.baseUrl && !page) throw new TypeError("Outside a browser, createClient needs a baseUrl");
  const url = new URL(client.baseUrl || "/", page);
  url.pathname = url.pathname.replace(/\/?$/, "/") + fillPath(path, params).replace(/^\//, "");
  for (const [name, value] of fieldsOf(query)) url.searchParams.append(name, textOf(value));
  return url.href;
}

/** Fills in `:name` and `*name`. A part in braces is kept if it has parameters, and all of them are given. */
function fillPath(pattern: string, params: Record<string, unknown>): string {
  const tokens = pattern.matchAll(/([:*])(?:"((?:\\.|[^"])*)"|([$\p{IDC}]+))|(\\?)(.)/gu);
  const fill = (isOptional: boolean): string => {
    let text = "";
    let hasValue = false;
    let lacksValue = false;
    for (const [, sign, quoted = "", name = quoted.replace(/\\(.)/g, "$1"), escape, character] of tokens) {
      if (!sign) {
        if (!escape && character === "}") break;
        const isGroup = !escape && character === "{";
        const piece = isGroup ? fill(true) : character;
        hasValue ||= isGroup && piece !== "";
        text += piece;
        continue;
      }
      const items = [params[name]].flat().filter(isGiven);
      let value = items.map((item) => encodeURIComponent(textOf(item))).join(sign === "*" ? "/" : ",");
      // In "/:name.:type", a dot in the type would move the border between the two.
      if (!text.endsWith("/")) value = value.replace(/[-._~]/g, (mark) => `%${mark.charCodeAt(0).toString(16)}`);
      if (!value && !isOptional) throw new TypeError(`${pattern} needs a value for "${name}"`);
      hasValue = true;
      lacksValue ||= !value;
      text += value;
    }
    return isOptional && (lacksValue || !hasValue) ? "" : text;
  };
  const path = fill(false);
  // A URL drops such a segment, so the request would go to another endpoint.
  if (/(^|\/)(\.|%2e){1,2}(\/|$)/.test(path)) throw new TypeError(`${pattern} cannot take "." or ".."`);
  return path;
}

/** The fields of a query or a form: `ids=1&ids=2`, `filter[status]=open` and `rows[0][name]=a`. */
function fieldsOf(value: unknown, name = ""): [string, unknown][] {
  if (!isGiven(value)) return [];
  if (isField(value)) return [[name || "file", value]];
  const repeatsName = Array.isArray(value) && value.every(isField);
  return Object.entries(value as object).flatMap(([key, item]) =>
    fieldsOf(item, repeatsName ? name : name ? `${name}[${key}]` : key),
  );
}

function isField(value: unknown): boolean {
  return isGiven(value) && (typeof value !== "object" || value instanceof Blob || "toJSON" in (value as object));
}

function isGiven(value: unknown): boolean {
  return value !== undefined && value !== null;
}

function textOf(value: unknown): string {
  return String((value as { toJSON?(): unknown }).toJSON?.() ?? value);
}

function encodeBody(body: unknown, headers: Headers): unknown {
  const hasType = headers.has("content-type");
  const isEncoded =
    ArrayBuffer.isView(body) ||
    [ArrayBuffer, FormData, URLSearchParams, ReadableStream].some((kind) => body instanceof kind) ||
    (hasType && (typeof body === "string" || body instanceof Blob));
  if (body === undefined || isEncoded) return body;
  if (!hasFile(body)) {
    if (!hasType) headers.set("content-type", "application/json");
    return stringify(body);
  }
  const form = new FormData();
  for (const [name, value] of fieldsOf(body)) form.append(name, value instanceof Blob ? value : textOf(value));
  // fetch writes the type itself, with the form's boundary.
  headers.delete("content-type");
  return form;
}

function hasFile(value: unknown): boolean {
  return value instanceof Blob || (isGiven(value) && !isField(value) && Object.values(value as object).some(hasFile));
}

function stringify(value: unknown): string {
  return JSON.stringify(value, (_, item: unknown) => (typeof item === "bigint" ? String(item) : item));
}

/** Text that is not JSON stays text. */
function parse(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return text || undefined;
  }
}

async function resultOf(response: Response): Promise<object> {
  const { ok, status } = response;
  const type = response.headers.get("content-type") ?? "";
  let data: unknown;
  // An event stream may never end, so it is left for the caller.
  if (response.body && !isEventStream(response)) {
    if (/^[^;]*[/+]json\s*(;|$)/i.test(type)) data = parse(await response.text());
    else if (/^text\//i.test(type)) data = await response.text();
    else {
      const bytes = await response.blob();
      if (type || bytes.size > 0) data = bytes;
    }
  }
  return ok ? { ok, status, data, response } : failureOf(status, data, response);
}

function isEventStream({ headers }: Response): boolean {
  return /^text\/event-stream/i.test(headers.get("content-type") ?? "");
}

function failureOf(status: number, body: unknown, response: Response): ApiFailure {
  const { code, error, message } = Object(body) as { code?: unknown; error?: string; message?: unknown };
  const hasMessage = typeof message === "string";
  const isNamed = hasMessage && code === status && ERROR_NAMES.includes(error ?? "");
  const unnamed = { code: status, message: hasMessage ? message : response.statusText || `HTTP ${status}`, body };
  return { ok: false, status, error: isNamed ? body : unnamed, response } as ApiFailure;
}

/** What `events` rejects with: an error that has the fields of a failure. */
function rejectionOf(failure: ApiFailure): Error {
  return Object.assign(new Error(failure.error.message), failure);
}

async function* events(client: ClientOptions, path: string, options: CallOptions): AsyncGenerator<object, void> {
  const { method = "GET", signal } = options;
  const isText = STREAMS_ARE_TEXT !== OTHER_STREAMS.includes(`${method.toUpperCase()} ${path}`);
  let id: string | undefined;
  let delay = FIRST_DELAY;
  let hasOpened = false;

  for (let tries = 0; ; tries++) {
    // A header holds bytes, and an id need not be ASCII.
    const lastId = id ? { "last-event-id": String.fromCharCode(...new TextEncoder().encode(id)) } : {};
    const headers = { accept: "text/event-stream", ...options.headers, ...lastId };
    const send = await prepare(client, method, path, { ...options, headers });
    let mayPass = true;
    try {
      const response = await send();
      const { ok, status } = response;
      if (status === 204) return;
      if (!ok || !isEventStream(response)) {
        // A proxy answers with these while the server restarts.
        mayPass = status >= 502 && status <= 504;
        if (ok) throw new TypeError(`${path} did not answer with events`, { cause: await resultOf(response) });
        throw rejectionOf((await resultOf(response)) as ApiFailure);
      }
      hasOpened = true;
      for await (const fields of blocksOf(response)) {
        signal?.throwIfAborted();
        const text = fields.get("data");
        const event = fields.get("event") || "message";
        id = fields.get("id") ?? id;
        delay = Number(fields.get("retry")) || delay;
        if (text === undefined) continue;
        if (event === "error") {
          const body = parse(text);
          const code = Number((Object(body) as { code?: unknown }).code) || 500;
          mayPass = code === 503;
          throw rejectionOf(failureOf(code, body, response));
        }
        tries = 0;
        yield { event, data: isText ? text : parse(text), id };
      }
      return;
    } catch (error) {
      if (!mayPass || !hasOpened || options.method || signal?.aborted || tries === MAX_TRIES) throw error;
    }
    // The random part keeps the clients of a restarted server from all coming back at once.
    await sleep(delay * 2 ** tries * (1 + Math.random() / 2), signal);
  }
}

/** The fields of each event of a stream. */
async function* blocksOf(response: Response): AsyncGenerator<Map<string, string>, void> {
  const reader = (response.body as ReadableStream<Uint8Array>).getReader();
  const decoder = new TextDecoder();
  let fields = new Map<string, string>();
  let rest = "";
  try {
    for (let chunk; !(chunk = await reader.read()).done;) {
      const lines = (rest + decoder.decode(chunk.value, { stream: true })).split(/\r?\n/);
      rest = lines.pop() ?? "";
      for (const line of lines) {
        const [, name = "", value = ""] = /^([^:]*):? ?(.*)/s.exec(line) ?? [];
        if (line) fields.set(name, name === "data" && fields.has(name) ? `${fields.get(name)}\n${value}` : value);
        else {
          yield fields;
          fields = new Map();
        }
      }
    }
  } finally {
    reader.cancel().catch(() => {});
  }
}

function sleep(milliseconds: number, signal: AbortSignal | undefined): Promise<void> {
  return new Promise((resolve, reject) => {
    const wake = (): void => {
      clearTimeout(timer);
      signal?.removeEventListener("abort", wake);
      if (signal?.aborted) reject(signal.reason);
      else resolve();
    };
    const timer = setTimeout(wake, milliseconds);
    signal?.addEventListener("abort", wake);
  });
}

async function connect(client: ClientOptions, path: string, options: CallOptions): Promise<object> {
  const { signal } = options;
  const isText = STREAMS_ARE_TEXT !== OTHER_STREAMS.includes(`WS ${path}`);
  const socketClass = client.WebSocket ?? (globalThis as ClientOptions).WebSocket;
  if (!socketClass) throw new TypeError("There is no WebSocket here. Pass one to createClient");
  signal?.throwIfAborted();
  const socket = new socketClass(urlOf(client, path, options).replace(/^http/, "ws"));
  socket.binaryType = "arraybuffer";

  const waiting: unknown[] = [];
  let hasOpened = false;
  let isClosed = false;
  let isRead = false;
  let isLeft = false;
  let wake = (): void => {};
  const next = (): Promise<void> => new Promise((resolve) => (wake = resolve));
  const onAbort = (): void => {
    onEnd();
    socket.close();
  };
  const onEnd = (): void => {
    isClosed = true;
    signal?.removeEventListener("abort", onAbort);
    wake();
  };
  signal?.addEventListener("abort", onAbort);
  socket.addEventListener("error", onEnd);
  socket.addEventListener("close", onEnd);
  socket.addEventListener("open", () => {
    hasOpened = true;
    wake();
  });
  socket.addEventListener("message", (event) => {
    const { data } = event as { data: unknown };
    if (!isLeft) waiting.push(isText || typeof data !== "string" ? data : parse(data));
    wake();
  });

  await next();
  signal?.throwIfAborted();
  if (!hasOpened) throw new Error(`The WebSocket ${path} could not be opened`);
  return {
    async send(value: unknown) {
      const isOpen = socket.readyState === 1;
      if (isOpen) socket.send(isText ? (value as string) : stringify(value));
      return isOpen;
    },
    close: (code?: number, reason?: string) => socket.close(code, reason),
    async *[Symbol.asyncIterator]() {
      if (isRead) throw new TypeError("A channel can be read by only one loop");
      isRead = true;
      try {
        while (waiting.length > 0 || !isClosed) {
          if (waiting.length > 0) yield waiting.shift();
          else await next();
          signal?.throwIfAborted();
        }
      } finally {
        isLeft = true;
      }
    },
  };
}
