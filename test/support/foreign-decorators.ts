// What other libraries' decorators do, each as a legacy and as a standard decorator.

/** Replaces a method with a wrapper, as tracing and caching libraries do. */
export function Wrapped(target, context, descriptor) {
  const wrap = (method) =>
    function (...args) {
      return method.apply(this, args);
    };
  return descriptor ? { ...descriptor, value: wrap(descriptor.value) } : wrap(target);
}

export function Subclassed(target) {
  return class extends target {};
}

export function Proxied(target) {
  return new Proxy(target, {});
}
