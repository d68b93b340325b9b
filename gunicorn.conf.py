"""gunicorn reads this file by itself when it starts in this directory."""

from msdash.web.server.gunicorn_settings import gunicorn_settings

globals().update(gunicorn_settings())
