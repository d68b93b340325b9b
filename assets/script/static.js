// The component behind `static` in msdash/web/markup.py. It draws Dash's HTML components as plain
// React elements, which cost Dash nothing at later updates. A string only ever becomes text.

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

window.msdash_components = { Static: ({ parts }) => elementOf(parts) };
