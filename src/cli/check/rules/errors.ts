// An error that an endpoint can throw belongs in its OpenAPI document, which knows only those that are listed.
import { errorOfClass, type DefinedError } from "../../model/application/defined-errors";
import { docFlagOf } from "../../model/application/doc";
import type { Endpoint } from "../../model/application/endpoints";
import { errorsAt } from "../../model/application/errors";
import type { Application } from "../../model/application/servers";
import type { Step } from "../../model/application/steps";
import { placeOf, showPlace } from "../../model/places";
import { UNKNOWN } from "../../model/source/constants";
import { isAbsent, propertyIn } from "../../model/source/evaluate";
import type { Project } from "../../model/source/project";
import type { Findings } from "../findings";

export function hasDocument(project: Project, { options }: Application): boolean {
  return propertyIn(project, options, "openapi").some((one) => one !== UNKNOWN && !isAbsent(project, one));
}

export function checkErrors(
  project: Project,
  findings: Findings,
  endpoint: Endpoint,
  { steps, application }: { steps: readonly Step[]; application: Application },
): void {
  const { handler, isWebSocket } = endpoint;
  const { listed, mayListMore, thrown } = errorsAt(project, endpoint, steps);
  if (mayListMore || docFlagOf(project, endpoint, "hidden") !== false) return;

  for (const { error, node, isSure, by } of thrown) {
    // A WebSocket's handler runs after the handshake, so its error is no answer.
    if (!isSure || listed.includes(error) || (by.role === "handler" && isWebSocket !== false)) continue;
    if (mayBeHandled(project, application, error)) continue;
    const isHandlers = by.role === "handler" || project.installed.has(by.method.node.getSourceFile());
    const { label, node: method } = isHandlers ? handler : by.method;
    findings.add(
      "UNDECLARED_ERROR",
      method.name ?? method,
      `${label} can throw ${error.name}, at ${showPlace(placeOf(node))}, and the document of ${handler.label} lacks it.`,
      isHandlers
        ? `Add @Throws(${error.className}) to the method, its class or its group.`
        : `Add { throws: [${error.className}] } to the options of its ${by.role}.`,
      error.name,
    );
  }
}

/** An error handler that names its class, or a class of all errors, may answer in another form. */
function mayBeHandled(project: Project, { errorHandlers }: Application, error: DefinedError): boolean {
  return errorHandlers.some(
    ({
      mark: {
        args: [named],
      },
    }) => named && (errorOfClass(project, named) === error || /^(Http)?Error$/.test(named.getText())),
  );
}
