// A reload runs the user's modules again but not this package, which then knows each of their classes twice.
import { locate, type Site } from "../../decorators/site";

interface Declared {
  readonly cls: Function;
  readonly site: Site;
}

/**
 * What to say of a clash, if the two classes are one declaration that has run twice. The line is not compared,
 * as an edit that causes a reload may move it.
 *
 * @param option The server's option that lists such classes.
 */
export function explainReload(a: Declared, b: Declared, option: string): string | undefined {
  const [fileOfA, fileOfB] = [a, b].map(({ site }) => locate(site).replace(/(\?.*)?:\d+$/, ""));
  if (a.cls === b.cls || a.site === b.site || a.cls.name !== b.cls.name || fileOfA !== fileOfB) return undefined;
  return [
    "The module was loaded twice, as after vi.resetModules() or a Vite reload, or the code that declares the class ran twice.",
    'Load it once: in tests, fake with the option "provide"; in development, restart the process on a change.',
    `Or list the classes to use in the option "${option}".`,
  ].join("\n");
}
