// The script's whole use of Dash's API in the browser.

/** The functions that `script` in msdash/web/gate.py can name in a clientside callback. */
export const callbacks = {};
window.dash_clientside ??= {};
window.dash_clientside.msdash = callbacks;

export function setProps(id, props) {
  window.dash_clientside.set_props(id, props);
}

export function propsOf(id) {
  return window.dash_component_api.getLayout(id).props;
}

export function noUpdate() {
  return window.dash_clientside.no_update;
}

/** "dt" for the id "slider-dt", and also for the id { slider: "dt" }. */
function nameIn(id) {
  return id.startsWith("{") ? JSON.parse(id).slider : id.replace(/^\w+-/, "");
}

/** Within a clientside callback: the [name, value] pairs of the components that set it off. */
export function triggered() {
  return window.dash_clientside.callback_context.triggered.map(({ prop_id: id, value }) => [
    nameIn(id.slice(0, id.lastIndexOf("."))),
    value,
  ]);
}
