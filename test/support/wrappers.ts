// Middleware that gets between user code and the socket.
import compression from "compression";
import session from "express-session";
import { turns } from "./time";

export const deferring =
  (name, wait = () => turns()) =>
  (req, res, next) => {
    const original = res[name];
    res[name] = (...args) => (wait().then(() => original.apply(res, args)), res);
    next();
  };

export const wrapping = (name) => (req, res, next) => {
  const original = res[name];
  res[name] = (...args) => original.apply(res, args);
  next();
};

/** By name, functions that make a `middleware` option. */
export const WRAPPERS = {
  "no middleware": () => [],
  "a wrapper of res.json": () => [wrapping("json")],
  "a deferred res.json": () => [deferring("json")],
  "a deferred res.send": () => [deferring("send")],
  "a deferred res.end": () => [deferring("end")],
  compression: () => [compression({ threshold: 0 })],
  "express-session": () => [session({ secret: "test", resave: true, saveUninitialized: true })],
};
