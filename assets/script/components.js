// The project's own Dash components. Dash finds them under the namespace `msdash_components`.
import { gateOf } from "./gate.js";

function elementOf(part) {
  const { React } = window;
  if (Array.isArray(part)) {
    return React.Children.toArray(part.map(elementOf));
  }
  if (!part?.type) {
    return part;
  }
  const { children, ...props } = part.props;
  delete props.disable_n_clicks;
  return React.createElement(part.type.toLowerCase(), props, elementOf(children));
}

/**
 * For `static` in msdash/web/markup.py. It draws Dash's HTML components as plain React elements,
 * which cost Dash nothing at later updates. A string only ever becomes text.
 */
function Static({ parts }) {
  return elementOf(parts);
}

/** Its property `data` is the Input of a panel's callback. */
function Request() {
  return null;
}

/** Its property `data` is an Output of that callback. It tells the gate how the call has ended. */
function Reply({ panel, data }) {
  const { useEffect } = window.React;
  const isLoading = window.dash_component_api.useDashContext().useLoading();
  useEffect(() => {
    gateOf(panel).noteLoading(isLoading);
  }, [panel, isLoading]);
  useEffect(() => {
    gateOf(panel).receive(data);
  }, [panel, data]);
  return null;
}

window.msdash_components = { Static, Request, Reply };
