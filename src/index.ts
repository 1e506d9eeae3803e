export { ErrorHandler, Inject, Injector, Route } from "./decorators/classes";
export { Throws } from "./decorators/contracts";
export { Interceptor, MethodDecorator, Skip, Use } from "./decorators/guards";
export { Plugin } from "./decorators/plugin";
export { Doc, Messages, Returns, Validate } from "./decorators/schemas";
export {
  ErrorBadRequest,
  ErrorConflict,
  ErrorForbidden,
  ErrorNotFound,
  ErrorUnauthorized,
  ErrorValidation,
  HttpError,
} from "./errors";
export { Reply, reply } from "./http/out/reply";
export { sse } from "./http/out/sse";
export { defineError } from "./schema/define-error";
export { Server } from "./server/server";
export { SetupError } from "./setup-error";

export type { Channel } from "./decorators/channel";
export type { InjectorOptions, RouteConfig, RouteGroup, RouteOptions } from "./decorators/classes";
export type { Contract } from "./decorators/contracts";
export type { Guard, GuardOptions, Middleware } from "./decorators/guards";
export type { ExpressData, Injections } from "./decorators/injections";
export type { ForClass, ForClassOrMethod, ForMethod } from "./decorators/metadata";
export type { PluginDefinition, PluginInstance, PluginSetup } from "./decorators/plugin";
export type { DocOptions, MessageSchemas, RequestSchemas } from "./decorators/schemas";
export type { HttpErrorOptions } from "./errors";
export type { ReplyOptions } from "./http/out/reply";
export type { ServerSentEvent } from "./http/out/sse";
export type { LogEntry, Logger } from "./log";
export type { OpenApiDocument, OpenApiOptions } from "./openapi/document";
export type { DefinedError, DefinedErrorOptions } from "./schema/define-error";
export type { Outcome, Run, RunOptions } from "./scope/types";
export type { ServerConfig, ServerOptions } from "./server/options";
export type { RouteInfo } from "./server/route-list";
export type { SetupProblem } from "./setup-error";
