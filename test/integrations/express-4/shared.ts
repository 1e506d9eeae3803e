// The parts of the app that no step of the move changes.
import session from "express-session";
import helmet from "helmet";
import hpp from "hpp";
import { z, ZodError } from "zod3";

export class ApiError extends Error {
  constructor(status, message) {
    super(message);
    this.status = status;
  }
}

export const Login = z.object({ name: z.string().min(1), password: z.string() });
export const NewNote = z.object({ title: z.string().min(1), pinned: z.boolean().default(false) });
export const Search = z.object({
  sort: z.enum(["id", "title"]).default("id"),
  filter: z.object({ title: z.string() }).optional(),
});

export const protections = () => [
  helmet(),
  hpp(),
  session({ secret: "only for these tests", resave: false, saveUninitialized: false, cookie: { secure: "auto" } }),
];

export function requireUser(req, res, next) {
  next(req.session.user ? undefined : new ApiError(401, "Sign in first"));
}

export function signIn(req, { name, password }) {
  if (password !== "open sesame") throw new ApiError(403, "Wrong password");
  req.session.user = name;
  return { name, from: req.ip };
}

export class Notebook {
  #notes = [];

  add(owner, fields) {
    this.#notes.push({ id: this.#notes.length + 1, owner, ...fields });
    return this.#notes.at(-1);
  }

  search(owner, { sort, filter }) {
    const found = this.#notes.filter((note) => note.owner === owner && note.title.includes(filter?.title ?? ""));
    return found.sort((a, b) => String(a[sort]).localeCompare(String(b[sort])));
  }

  find(owner, id) {
    if (id === "corrupt") throw new Error("The disk is on fire");
    const note = this.#notes.find((one) => one.owner === owner && String(one.id) === id);
    if (!note) throw new ApiError(404, `No note ${id}`);
    return note;
  }
}

export function notFound(req, res, next) {
  next(new ApiError(404, `Nothing at ${req.originalUrl}`));
}

export function sendError(error, req, res, next) {
  if (error instanceof ZodError) {
    return res.status(400).json({ error: "Invalid input", fields: error.issues.map(({ path }) => path.join(".")) });
  }
  res.status(error.status ?? 500).json({ error: error.status ? error.message : "Something went wrong" });
}
