export { Health } from "./health";
export { Overload } from "./overload";
export { SameOrigin } from "./same-origin";
