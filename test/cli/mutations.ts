// Ways to make a program wrong. They go by syntax alone, so as not to depend on the checker under test.
import ts from "typescript";

const CALLED = ["get", "post", "put", "patch", "delete", "inject", "init", "allow", "around", "test"];

const decoratorsOf = (node) => (ts.getDecorators(node) ?? []).map(({ expression }) => expression);
const isCallOf = (pattern) => (node) => ts.isCallExpression(node) && pattern.test(node.expression.getText());
const lineAt = (node, position) => node.getSourceFile().getLineAndCharacterOfPosition(position).line + 1;

function nodesIn(node) {
  const found = [node];
  ts.forEachChild(node, (child) => void found.push(...nodesIn(child)));
  return found;
}

/** The constructors and methods that the server calls. */
function calledIn(file) {
  return nodesIn(file).flatMap((node) => {
    const isLink = ts.isClassExpression(node) && isCallOf(/^(MethodDecorator|Interceptor)$/)(node.parent);
    const decorators = ts.isClassDeclaration(node) ? decoratorsOf(node) : [];
    const names = decorators.some(isCallOf(/^Injector$/)) ? ["inject"] : CALLED;
    const members = isLink || decorators.length > 0 ? node.members : [];
    return members.filter(
      (member) =>
        ts.isConstructorDeclaration(member) ||
        (ts.isMethodDeclaration(member) && names.includes(member.name.getText())),
    );
  });
}

/** The functions that are written in a call of `run`, or as the check of `Health`. */
function runnablesIn(file) {
  return nodesIn(file).filter(
    (node) =>
      ts.isArrowFunction(node) && (isCallOf(/^(this\.)?run$/)(node.parent) || node.parent.name?.getText() === "check"),
  );
}

/** A number becomes a string, and anything else `wrong`. */
function wrongParameters(file, wrong) {
  const skipped = (fn) => (["test", "around"].includes(fn.name?.getText()) ? 1 : 0);
  const parameters = [...calledIn(file), ...runnablesIn(file)].flatMap((fn) => fn.parameters.slice(skipped(fn)));
  return parameters
    .filter(({ type }) => type)
    .map(({ name, type }) => {
      const keys = ts.isIdentifier(name)
        ? undefined
        : name.elements.map((key) => (key.propertyName ?? key.name).getText());
      const replacement = keys
        ? `{ ${keys.map((key) => `${key}: ${wrong}`).join("; ")} }`
        : type.getText() === "number"
          ? "string"
          : wrong;
      const [asked, line] = [keys?.[0] ?? name.text, lineAt(name, name.getStart())];
      return {
        label: `${file.fileName}:${line} ${asked}`,
        edits: [{ node: type, replacement }],
        isNoticedBy: (one) =>
          one.file === file.fileName && one.line === line && one.text.includes(`declares "${asked}"`),
      };
    });
}

function wrongInjectors(file) {
  return calledIn(file)
    .filter(({ name }) => name?.getText() === "inject")
    .map((method) => {
      const label = `${method.parent.name.text}.inject`;
      const edits = [{ node: method.body, replacement: "{ return new URL(''); }" }];
      if (method.type) edits.push({ node: method.type, replacement: "URL" });
      return { label, edits, isNoticedBy: ({ text }) => text.includes(`${label} gives URL`) };
    });
}

/** `edit` is given a handler, and the schema of its @Returns. */
function wrongResults(file, edit) {
  return calledIn(file).flatMap((method) => {
    const schema = decoratorsOf(method).find(isCallOf(/^Returns$/))?.arguments[1];
    if (!schema) return [];
    const label = `${method.parent.name.text}.${method.name.text}`;
    return {
      label,
      edits: edit(method, schema),
      isNoticedBy: ({ code, text }) => code === "WRONG_RESULT" && text.includes(`${label} `),
    };
  });
}

const wrongValue = ({ body, type }) => [
  { node: body, replacement: "{ return { wrong: 1 }; }" },
  ...(type ? [{ node: type, replacement: "any" }] : []),
];
const wrongSchema = (_, schema) => [{ node: schema, replacement: "zod.object({ wrong: zod.string() })" }];

export const MUTATIONS = [
  { title: "injected parameters changed to a number", fewest: 80, find: (file) => wrongParameters(file, "number") },
  {
    title: "injected parameters changed to another object type",
    fewest: 80,
    find: (file) => wrongParameters(file, "URL"),
  },
  { title: "injectors changed to give another type", fewest: 10, find: wrongInjectors },
  { title: "results changed to another value", fewest: 15, find: (file) => wrongResults(file, wrongValue) },
  { title: "result schemas changed to another", fewest: 15, find: (file) => wrongResults(file, wrongSchema) },
];
