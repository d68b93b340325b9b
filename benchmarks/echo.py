"""The yardstick: a bare Dash app that echoes a slider."""

from dash import Dash, Input, Output, dcc, html

app = Dash(
    __name__,
    update_title=None,
    include_assets_files=False,
    health_endpoint="healthz",
    enable_mcp=False,
)
slider = dcc.Slider(-3, 1, 0.01, value=0, id="slider-nu", marks=None, updatemode="drag")
app.layout = html.Div([slider, html.Div(id="rho")])
app.callback(Output("rho", "children"), Input("slider-nu", "value"))(str)
server = app.server
