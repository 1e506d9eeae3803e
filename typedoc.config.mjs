// `npm run docs` writes docs/reference.md from the doc comments.
import { Converter, ReflectionKind } from "typedoc";
import { MarkdownTheme, MarkdownThemeContext } from "typedoc-plugin-markdown";

const LEAD = `Everything that \`fuse-http\` and \`fuse-http/plugins\` export. This page is generated from the doc comments by \`npm run docs\`.

The examples leave out their imports from \`fuse-http\` and \`zod\`. \`Database\`, \`User\`, \`connect\` and \`SignedIn\` stand for your own.`;

/** Each module and namespace would get a page of its own. A namespace's functions get names such as `Route.group`. */
function flatten({ project }) {
  for (const namespace of project.getReflectionsByKind(ReflectionKind.Namespace)) {
    // The assignment that implements such a function is taken for a variable.
    for (const twin of namespace.getChildrenByKind(ReflectionKind.Variable)) project.removeReflection(twin);
    for (const member of namespace.children ?? []) member.name = `${namespace.name}.${member.name}`;
    project.mergeReflections(namespace, namespace.parent);
  }
  for (const entry of project.getReflectionsByKind(ReflectionKind.Module)) project.mergeReflections(entry, project);
}

/** One page that begins with an index, and does not repeat what a signature says. */
class OnePage extends MarkdownTheme {
  getRenderContext(page) {
    const context = new MarkdownThemeContext(this, page, this.application.options);
    const { body } = context.partials;
    const link = (member) => `[\`${member.name}\`](${context.urlTo(member)})`;
    const row = ({ title, children }) => `| ${title} | ${children.map(link).join(", ")} |`;
    const index = ({ groups }) => ["| Kind | Names |", "|---|---|", ...groups.map(row)].join("\n");
    Object.assign(context.partials, {
      body: (model, options) => [...(model.isProject() ? [LEAD, index(model)] : []), body(model, options)].join("\n\n"),
      signatureReturns: () => "",
      inheritance: () => "",
    });
    return context;
  }
}

function load(app) {
  app.converter.on(Converter.EVENT_RESOLVE_BEGIN, flatten);
  app.renderer.defineTheme("one-page", OnePage);
}

export default {
  plugin: ["typedoc-plugin-markdown", load],
  entryPoints: ["src/index.ts", "src/plugins/index.ts"],
  excludeExternals: true,
  excludeInternal: true,
  skipErrorChecking: true,
  treatWarningsAsErrors: true,
  validation: { notExported: false },

  out: "docs",
  cleanOutputDir: false,
  router: "module",
  entryFileName: "reference",
  name: "API reference",
  readme: "none",
  theme: "one-page",
  // Links to the source would change with each commit.
  disableSources: true,
  hidePageHeader: true,
  hideBreadcrumbs: true,
  // TypeDoc and GitHub number like headings, such as `reply` and `Reply`, in different ways.
  useHTMLAnchors: true,
  anchorPrefix: "api-",
  groupOrder: ["Functions", "Variables", "Classes", "Interfaces", "Type Aliases", "Constructors", "Properties", "*"],
  expandObjects: true,
  expandParameters: true,
  parametersFormat: "none",
  interfacePropertiesFormat: "table",
  classPropertiesFormat: "table",
  typeDeclarationFormat: "table",
  tableColumnSettings: { hideInherited: true, hideOverrides: true, hideModifiers: true },
};
