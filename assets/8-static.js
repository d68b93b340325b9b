// The component behind `static` in msdash/web/markup.py. A string only ever becomes text.
function element(part) {
  if (!part?.type) return Array.isArray(part) ? React.Children.toArray(part.map(element)) : part;
  const { children, disable_n_clicks, ...props } = part.props;
  return React.createElement(part.type.toLowerCase(), props, element(children));
}

window.msdash_components = { Static: ({ parts }) => element(parts) };
