import { ErrorNotFound, Injector, Returns, Route, Validate } from "fuse-http";
import { z } from "zod";
import { HasKey } from "./guards";

const Draft = z.object({ title: z.string().min(1).max(200) });
type Draft = z.infer<typeof Draft>;

const Note = Draft.extend({ id: z.int() }).meta({ id: "Note" });
type Note = z.infer<typeof Note>;

/** Every parameter called `notes` gets what `inject` returns. Put your database here. */
@Injector("notes", { scope: "singleton" })
class NoteStore {
  readonly byId = new Map<number, Note>();
  private lastId = 0;

  inject() {
    return this;
  }

  add(draft: Draft): Note {
    const note = { id: ++this.lastId, ...draft };
    this.byId.set(note.id, note);
    return note;
  }
}

@Route("/notes")
class Notes {
  @Returns(200, z.array(Note))
  get(notes: NoteStore) {
    return [...notes.byId.values()];
  }

  @Validate({ body: Draft })
  @Returns(201, Note)
  post(body: Draft, notes: NoteStore) {
    return notes.add(body);
  }
}

@Route("/notes/:id")
@Validate({ params: z.object({ id: z.int() }) })
class OneNote {
  @Returns(200, Note)
  get(id: number, notes: NoteStore) {
    const note = notes.byId.get(id);
    if (!note) throw new ErrorNotFound(`There is no note ${id}`);
    return note;
  }

  @HasKey()
  @Returns(204)
  delete(id: number, notes: NoteStore) {
    notes.byId.delete(id);
  }
}
