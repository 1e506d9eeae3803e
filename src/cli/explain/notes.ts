// What an explanation may lack, as some of the server's code cannot be read.
import type { Application } from "../model/application/servers";
import { placeOf, showPlace } from "../model/places";

export function notesOn({ ofPlugins, openedBy }: Application): string[] {
  const unread = ofPlugins.map(({ plugin }) => plugin!).filter(({ partial }) => partial.size > 0);
  const notes = unread.map(
    ({ name, site }) =>
      `The plugin "${name}" at ${showPlace(placeOf(site))} cannot be read in full, so its routes and guards may be missing here.`,
  );
  if (openedBy && !unread.some(({ site }) => site === openedBy)) {
    notes.push(`The code at ${showPlace(placeOf(openedBy))} cannot be read in full, so the server may have more.`);
  }
  return [...new Set(notes)];
}
