// The app's routes as they were written for Express 4.
import express from "express4";
import { Login, NewNote, requireUser, Search, signIn } from "./shared";

export function accountRouter() {
  return express
    .Router()
    .post("/session", (req, res) => res.json(signIn(req, Login.parse(req.body))))
    .delete("/session", (req, res) => req.session.destroy(() => res.send(204)))
    .get("/admin", requireUser, (req, res) => res.send(403));
}

export function notesRouter(notebook) {
  return express
    .Router()
    .use(requireUser)
    .get("/", (req, res) => res.json(notebook.search(req.session.user, Search.parse(req.query))))
    .post("/", (req, res) => {
      const note = notebook.add(req.session.user, NewNote.parse(req.body));
      res.status(201).location(`/notes/${note.id}`).json(note);
    })
    .get("/:id", (req, res) => res.json(notebook.find(req.session.user, req.params.id)));
}

export function statusRouter() {
  return express.Router().get("/", (req, res) => res.json({ from: req.ip, secure: req.secure, query: req.query }));
}
