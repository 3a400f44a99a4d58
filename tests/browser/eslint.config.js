import js from "@eslint/js";
import globals from "globals";

const MARKUP_SINKS = ["innerHTML", "outerHTML", "insertAdjacentHTML", "setHTMLUnsafe"];

export default [
  js.configs.recommended,
  { rules: { eqeqeq: "error", "prefer-const": ["error", { destructuring: "all" }], "no-var": "error" } },
  {
    files: ["functions/dashboard/web/**/*.js"],
    languageOptions: { globals: globals.browser },
    rules: {
      "no-eval": "error",
      "no-restricted-syntax": [
        "error",
        { selector: "ImportExpression", message: "The modules are served as one script." },
        { selector: "ExportNamedDeclaration[declaration.declarations.length>1]", message: "Export one at a time." },
        {
          selector: ":matches(Literal[value=/.UTC/], TemplateElement[value.raw=/UTC/])",
          message: "Times are shown in the reader's zone: use `zonedMoment`, or start a table's heading with `@`.",
        },
      ],
      "no-restricted-properties": [
        "error",
        ...MARKUP_SINKS.map((property) => ({
          property,
          message: "Build elements with `el`, so that text stays text.",
        })),
      ],
    },
  },
  // Tests hand some functions to the browser to run.
  { files: ["tests/browser/**/*.js"], languageOptions: { globals: { ...globals.node, ...globals.browser } } },
];
