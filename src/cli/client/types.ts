// The translators of one program, which share the names of its types.
import type * as TS from "typescript";
import type { Project } from "../model/source/project";
import { sideOfSchema } from "../model/types/shape";
import { Translator } from "./translate";
import { TypeNames } from "./type-names";
import { UNKNOWN_WIRE, type Wire } from "./wire";

export class Types {
  readonly names: TypeNames;
  readonly json: Translator;
  readonly checked: Translator;
  readonly body: Translator;
  readonly text: Translator;

  constructor(private readonly project: Project) {
    this.names = new TypeNames(project);
    const hasReplacer = project.sources.some(({ text }) => /["'`]json replacer["'`]/.test(text));
    this.json = new Translator(project, this.names, hasReplacer ? "replaced" : "json");
    this.checked = new Translator(project, this.names, "checked");
    this.body = new Translator(project, this.names, "body");
    this.text = new Translator(project, this.names, "text");
  }

  /** What a schema sends, or what it takes as a body or as text. */
  ofSchema(schema: TS.Type | undefined, passage: "checked" | "body" | "text"): Wire {
    const type = schema && sideOfSchema(this.project, schema, passage === "checked" ? "output" : "input");
    return type ? this[passage].translate(type) : UNKNOWN_WIRE;
  }

  /** What a schema gives, as a caller would pass it in a query. */
  outputAsText(schema: TS.Type): Wire {
    const type = sideOfSchema(this.project, schema, "output");
    return type ? this.text.translate(type) : UNKNOWN_WIRE;
  }

  isString(type: TS.Type): boolean {
    const { checker } = this.project;
    return checker.isTypeAssignableTo(type, checker.getStringType());
  }
}
