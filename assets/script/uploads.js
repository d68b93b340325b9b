// Files that are chosen or dropped. msdash/web/panels/system.py reads them.
import { callbacks, setProps, triggered } from "./dash.js";
import { byId, listen } from "./dom.js";
import { gateOf } from "./gate.js";
import { addToRequest, askOnce } from "./panels.js";
import { state, update } from "./settings.js";
import { keepSystem } from "./system.js";

/** Stops the event before Dash reads the files into memory. */
function refuseLargeFiles(event) {
  const { files } = event.target;
  if (!files) {
    return;
  }
  const { limit, refusal } = event.target.closest("[data-limit]").dataset;
  const bytes = [...files].reduce((total, file) => total + file.size, 0);
  if (bytes > Number(limit)) {
    event.stopPropagation();
    update({}, { uploadFault: refusal });
  }
}

function useUpload({ system, fault }) {
  if (!system) {
    update({}, { uploadFault: fault });
    return;
  }
  // A system with a digest is too large for the boxes. Its files are kept, to be sent again.
  const files = system.digest && gateOf("upload").extra.argument.files;
  update({ example: "" }, { system: keepSystem({ ...system, files }) });
}

/** Files that are dropped anywhere go to the nearest of Dash's upload components. */
function dropFiles(event) {
  const upload = event.target.closest(".matrix") ?? byId("files-system") ?? byId("files-equation");
  const input = upload?.querySelector("input");
  if (!input || !event.dataTransfer.files.length) {
    return;
  }
  event.preventDefault();
  input.files = event.dataTransfer.files;
  input.dispatchEvent(new Event("change", { bubbles: true }));
}

callbacks.upload = (contents, names) => {
  if (!contents) {
    return;
  }
  const [[target]] = triggered();
  const files = names.map((name, index) => [name, contents[index]]);
  askOnce("upload", { argument: { files, target } });
  // Emptied, so that choosing the same file again counts as a change.
  setProps(`files-${target}`, { contents: null });
};

listen("change", refuseLargeFiles);
listen("drop", dropFiles);
listen("dragover", (event) => {
  if (document.querySelector("[data-limit]")) {
    event.preventDefault();
  }
});
gateOf("upload").onReply(useUpload);
addToRequest("verdict", (request) => {
  request.uploadFault = state.uploadFault;
});
