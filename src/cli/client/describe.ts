// Describes a server's endpoints as a client sees them.
import type { DefinedError } from "../model/application/defined-errors";
import { docFlagOf, docTextOf } from "../model/application/doc";
import type { Endpoint } from "../model/application/endpoints";
import { errorsAt } from "../model/application/errors";
import { messageTypesOf } from "../model/application/messages";
import type { Application } from "../model/application/servers";
import { Planner, type Step } from "../model/application/steps";
import { placeOf, showPlace } from "../model/places";
import { UNKNOWN, type Unknown } from "../model/source/constants";
import type { Project } from "../model/source/project";
import { Refusal } from "../refusal";
import { answersOf } from "./answers";
import { carriedBy } from "./messages";
import { callablePatterns, unreadRoutes } from "./omissions";
import { requestOf } from "./request";
import { capitalised } from "./type-names";
import { Types } from "./types";
import {
  compareText,
  generic,
  literal,
  NUMBER,
  object,
  optionsOf,
  required,
  STRING,
  UNDEFINED,
  union,
  UNKNOWN_WIRE,
  without,
  type Slot,
  type Wire,
} from "./wire";

/** One way to call one path. */
export interface Operation {
  readonly kind: "request" | "events" | "socket";
  readonly verb: string;
  readonly path: string;
  readonly comment: string | undefined;
  readonly request: ReadonlyMap<string, Slot>;
  /** Its result, its events or its channel. */
  readonly outcome: Wire;
  /** For a stream whose messages are not JSON. */
  readonly isText?: boolean;
}

export interface Api {
  readonly operations: readonly Operation[];
  readonly errorNames: readonly string[];
  /** What the user should know was left out. */
  readonly notes: readonly string[];
}

export function describeApi(project: Project, application: Application): Api {
  const planner = new Planner(project, application);
  const describer = new Describer(project, planner);
  const operations = [...planner.endpoints]
    // The first of two types with one name keeps it, and that must not depend on the order of imports.
    .sort((a, b) => compareText(`${a.paths.label} ${a.verb}`, `${b.paths.label} ${b.verb}`))
    .flatMap((endpoint) => describer.describe(endpoint));
  const notes = [...unreadRoutes(project, application), ...describer.notes];
  return { operations, errorNames: [...describer.errors.keys()].sort(), notes };
}

class Describer {
  readonly notes = new Set<string>();
  readonly errors = new Map<string, { error: DefinedError; wire: Wire }>();
  readonly #types: Types;

  constructor(
    private readonly project: Project,
    private readonly planner: Planner,
  ) {
    this.#types = new Types(project);
  }

  describe(endpoint: Endpoint): Operation[] {
    const { project } = this;
    const { verb, isWebSocket } = endpoint;
    const patterns = callablePatterns(project, endpoint, this.notes);
    if (patterns.length === 0) return [];
    const steps = this.planner.endpoint(endpoint);
    const comment = commentOf(project, endpoint);
    const at = (kind: Operation["kind"], { wire, isText }: { wire: Wire; isText?: boolean }): Operation[] =>
      patterns.map((pattern) => {
        const request = requestOf(project, this.#types, { endpoint, pattern, steps });
        return { kind, verb, path: pattern.label, comment, request, outcome: wire, isText };
      });
    if (isWebSocket) return at("socket", carriedBy(project, this.#types, endpoint));

    const { successes, hasEvents } = answersOf(project, this.#types, {
      endpoint,
      steps,
      application: this.planner.application,
    });
    const failure = this.#failureOf(endpoint, steps);
    const isStream = hasEvents || messageTypesOf(project, endpoint) !== undefined;
    const wire = union([...[...successes].map(([status, data]) => successOf(status, data)), failure]);
    return [
      ...(isStream ? at("events", carriedBy(project, this.#types, endpoint)) : []),
      ...(isStream && successes.size === 0 ? [] : at("request", { wire })),
    ];
  }

  #failureOf(endpoint: Endpoint, steps: readonly Step[]): Wire {
    const { listed, thrown } = errorsAt(this.project, endpoint, steps);
    const errors = [...listed, ...thrown.map(({ error }) => error)].map((error) => this.#errorOf(error));
    return generic("ApiFailure", ...(errors.length > 0 ? [union(errors)] : []));
  }

  #errorOf(error: DefinedError): Wire {
    const { name, status } = error;
    const known = this.errors.get(name);
    if (known?.error === error) return known.wire;
    if (known) {
      const places = [known.error, error].flatMap(({ definition }) =>
        definition ? showPlace(placeOf(definition)) : [],
      );
      const where = places.length > 0 ? `, at ${places.join(" and ")}` : "";
      const mistake = `Two error classes are called ${JSON.stringify(name)}${where}, and no client could tell them apart.`;
      throw new Refusal(mistake, "Give one another name in its defineError.");
    }
    const fields = new Map([
      ["code", required(status === undefined ? NUMBER : literal(status))],
      ["error", required(literal(name))],
      ["message", required(STRING)],
    ]);
    const details = this.#types.checked.translate(error.details);
    const isOptional = details === UNKNOWN_WIRE || optionsOf(details).includes(UNDEFINED);
    if (details !== UNDEFINED) fields.set("details", { wire: without(details, UNDEFINED), isOptional });
    const wire: Wire = { kind: "named", name: capitalised(name), isInput: false, wire: object(fields) };
    this.errors.set(name, { error, wire });
    return wire;
  }
}

function successOf(status: number | Unknown, data: Wire): Wire {
  return generic("ApiSuccess", status === UNKNOWN ? NUMBER : literal(status), data);
}

function commentOf(project: Project, endpoint: Endpoint): string | undefined {
  const texts = [docTextOf(project, endpoint, "summary"), docTextOf(project, endpoint, "description")];
  const isDeprecated = docFlagOf(project, endpoint, "deprecated");
  return [...texts, isDeprecated && "@deprecated"].filter(Boolean).join("\n\n") || undefined;
}
