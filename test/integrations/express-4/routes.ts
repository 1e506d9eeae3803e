// The same routes, once they have moved.
import { ZodError } from "zod3";
import { ErrorHandler, ErrorValidation, reply, Route, Use, Validate } from "../../..";
import { Login, NewNote, requireUser, Search, signIn } from "./shared";

@Route("/session")
export class Session {
  @Validate({ body: Login }) post(req, body) {
    return signIn(req, body);
  }
  delete(req, res) {
    req.session.destroy(() => res.sendStatus(204));
  }
}

@Route("/admin")
export class Admin {
  @Use(requireUser) get(res) {
    res.sendStatus(403);
  }
}

@Route("/notes")
@Use(requireUser)
export class Notes {
  @Validate({ query: Search }) get(notebook, req, query) {
    return notebook.search(req.session.user, query);
  }
  @Validate({ body: NewNote }) post(notebook, req, body) {
    const note = notebook.add(req.session.user, body);
    return reply(note, { status: 201, headers: { Location: `/notes/${note.id}` } });
  }
}

@Route("/notes/:id")
@Use(requireUser)
export class Note {
  get(notebook, req, id) {
    return notebook.find(req.session.user, id);
  }
}

@Route("/status")
export class Status {
  get(req, query) {
    return { from: req.ip, secure: req.secure, query };
  }
}

@ErrorHandler(ErrorValidation)
export class AsZodError {
  test({ details }) {
    const stepsOf = (path) => (path.match(/[^.]+/g) ?? []).map((step) => (/^\d+$/.test(step) ? +step : step));
    return new ZodError(details.map(({ path, message }) => ({ code: "custom", path: stepsOf(path), message })));
  }
}
