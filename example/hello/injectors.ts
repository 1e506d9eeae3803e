import { ErrorNotFound, Injector } from "fuse-http";

export type Greetings = Map<string, string>;

/** Built once, before the port opens. */
@Injector("greetings", { scope: "singleton" })
class GreetingStore {
  inject(): Greetings {
    return new Map([
      ["en", "Hello"],
      ["fr", "Bonjour"],
    ]);
  }
}

/** Built for each request that asks for it, from a path parameter and another injector. */
@Injector("greeting")
class Greeting {
  inject(language: string, greetings: Greetings): string {
    const greeting = greetings.get(language);
    if (!greeting) throw new ErrorNotFound(`No greeting in "${language}"`);
    return greeting;
  }
}
