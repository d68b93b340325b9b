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

/** Within a clientside callback: "dt" if the component "slider-dt" or "input-dt" set it off. */
export function triggeredName() {
  return window.dash_clientside.callback_context.triggered_id.replace(/^\w+-/, "");
}
