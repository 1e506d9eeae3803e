import { Route, type Injections } from "fuse-http";
import { Role } from "./guards";
import type { Greetings } from "./injectors";

@Route("/")
class Home {
  get(greetings: Greetings): object {
    return { languages: [...greetings.keys()] };
  }
}

@Route("/greetings/:language")
class Greet {
  get(greeting: string, query: Injections["query"]): object {
    return { text: `${greeting}, ${query.name ?? "world"}!` };
  }

  @Role("admin")
  delete(language: string, greetings: Greetings): void {
    if (language === "en") throw new RangeError("English has to stay");
    greetings.delete(language);
  }
}
