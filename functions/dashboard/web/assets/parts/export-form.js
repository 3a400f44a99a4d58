// The dialog that adds an export.

import { call } from "../core/api.js";
import { el } from "../core/dom.js";
import { field, select } from "./form.js";
import { intervalSelect, labelledInput } from "./task-fields.js";
import { messageOf, notice, refresh, toast, withCode } from "./states.js";
import { openDialog } from "./widgets.js";

/** @typedef {{ label: string, type: string, fields: (keyof typeof FIELDS)[] }} Kind */

/** A destination's fields, by their names in the API. */
const FIELDS = {
  bucket: { label: "Bucket" },
  region: { label: "Region", placeholder: "eu-west-1" },
  roleArn: { label: "Role ARN", placeholder: "arn:aws:iam::111122223333:role/audit" },
  accessKeyId: { label: "Access key ID" },
  secretAccessKey: { label: "Secret access key", isSecret: true },
  kmsKeyId: { label: "KMS key", isOptional: true },
  storageAccount: { label: "Storage account" },
  fileSystem: { label: "Container" },
  sasToken: { label: "SAS token", isSecret: true },
  azureTenantId: { label: "Azure tenant ID" },
  clientId: { label: "Client ID" },
  clientSecret: { label: "Client secret", isSecret: true },
  path: { label: "Path", isOptional: true },
  endpoint: { label: "Custom endpoint", isOptional: true },
};

/** @type {Kind[]} */
const KINDS = [
  { label: "Amazon S3, by role", type: "s3", fields: ["bucket", "region", "roleArn", "path", "kmsKeyId"] },
  {
    label: "Amazon S3, by access key",
    type: "s3",
    fields: ["bucket", "region", "accessKeyId", "secretAccessKey", "path", "kmsKeyId", "endpoint"],
  },
  {
    label: "Azure Data Lake Storage, by SAS token",
    type: "adls",
    fields: ["storageAccount", "fileSystem", "sasToken", "path", "endpoint"],
  },
  {
    label: "Azure Data Lake Storage, by client secret",
    type: "adls",
    fields: ["storageAccount", "fileSystem", "azureTenantId", "clientId", "clientSecret", "path", "endpoint"],
  },
  { label: "This deployment's archive", type: "archive", fields: ["path"] },
];

export function openExportForm() {
  const name = el("input", { maxlength: 200, autofocus: true });
  const kind = select(Object.fromEntries(KINDS.map(({ label }, index) => [index, label])), "0");
  const interval = intervalSelect("EVERY_2_HOURS");
  const format = select({ ndjson: "NDJSON, gzipped", parquet: "Parquet" }, "ndjson");
  const start = select({ beginning: "The oldest kept event", now: "Now" }, "beginning");
  const destination = destinationFields(kind);
  const [problem, button] = [el("div", { role: "alert" }), el("button", "button primary", "Test and add")];

  const submit = async (/** @type {Event} */ event) => {
    event.preventDefault();
    const settings = { interval: interval.value, format: format.value, start: start.value };
    const body = { name: name.value.trim() || undefined, ...settings, destination: destination.read() };
    [button.disabled, button.textContent] = [true, "Testing the destination…"];
    try {
      await call("v1/exports", { method: "POST", body });
      dialog.close();
      toast("The export is added, and its first job is due now.");
      refresh();
    } catch (error) {
      problem.replaceChildren(notice("danger", ...withCode(messageOf(error))));
      if (!dialog.open) toast(`The export was not added. ${messageOf(error)}`, "danger");
    }
    [button.disabled, button.textContent] = [false, "Test and add"];
  };
  const form = el(
    "form",
    { class: "form", submit },
    el("div", "fields", field("Name (optional)", name), field("Destination", kind)),
    destination.element,
    el("div", "fields thirds", field("Schedule", interval), field("Format", format), field("Start from", start)),
    problem,
    el("footer", {}, el("p", "muted", "A small test object is written first. Secrets cannot be read back."), button),
  );
  const dialog = openDialog("modal", "Add an export", form);
}

/**
 * The fields of whichever kind is chosen. What is typed survives a change of kind.
 * @param {HTMLSelectElement} choice
 */
function destinationFields(choice) {
  const inputs = new Map(Object.entries(FIELDS).map(([name, field]) => [name, labelledInput(field)]));
  const [element, hint] = [el("div", "fields"), externalIdHint()];
  const chosen = () => KINDS[choice.selectedIndex];
  const draw = () => {
    const { fields } = chosen();
    element.replaceChildren(...fields.flatMap((name) => inputs.get(name)?.label ?? []));
    if (fields.includes("roleArn")) element.append(hint);
  };
  choice.addEventListener("change", draw);
  draw();
  const read = () => {
    const values = chosen().fields.map((name) => [name, inputs.get(name)?.input.value.trim() || undefined]);
    return { type: chosen().type, ...Object.fromEntries(values) };
  };
  return { element, read };
}

function externalIdHint() {
  const hint = el("p", "muted wide");
  call("v1/tenant").then(
    ({ externalId }) =>
      hint.append("The role's trust policy must require the external ID ", el("code", {}, externalId), "."),
    (error) => hint.append(`The external ID could not be loaded. ${messageOf(error)}`),
  );
  return hint;
}
