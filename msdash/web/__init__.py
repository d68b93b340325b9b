"""The dashboard. Only `application`, `controls` and `pages` import Dash."""
