import type { Requirement, Terms } from "../wiring/plan";

/** Every class must be satisfied, each by any one of its alternatives. */
export function describeSecurity(terms: readonly Terms[]): Requirement[] | undefined {
  const choices = terms.map(({ security }) => security).filter((alternatives) => alternatives.length > 0);
  const combined = choices.reduce<Requirement[]>(
    (all, alternatives) => all.flatMap((one) => alternatives.map((other) => merge(one, other))),
    [{}],
  );
  const distinct = combined.filter(
    (one, index) => combined.findIndex((other) => covers(one, other) && covers(other, one)) === index,
  );
  // What demands more than another is no further way in. But where a scheme is optional, that is how a client learns of it.
  const hasOptional = choices.flat().some((requirement) => Object.keys(requirement).length === 0);
  const ways = distinct.filter((one) => hasOptional || !distinct.some((other) => other !== one && covers(one, other)));
  return ways.some((requirement) => Object.keys(requirement).length > 0) ? ways : undefined;
}

function merge(one: Requirement, other: Requirement): Requirement {
  const names = Object.keys({ ...one, ...other });
  return Object.fromEntries(
    names.map((name) => [name, [...new Set([...scopesOf(one, name), ...scopesOf(other, name)])]]),
  );
}

/** Whether a caller who meets `one` meets `other` too. */
function covers(one: Requirement, other: Requirement): boolean {
  return Object.entries(other).every(
    ([name, scopes]) => Object.hasOwn(one, name) && scopes.every((scope) => one[name].includes(scope)),
  );
}

function scopesOf(requirement: Requirement, name: string): readonly string[] {
  return Object.hasOwn(requirement, name) ? requirement[name] : [];
}
