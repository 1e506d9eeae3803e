// What start-up makes of an endpoint's schemas.
export type { Declared } from "./returns";
export type { Validator } from "./validator";
