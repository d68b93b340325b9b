"""For `gunicorn app:server` and `python app.py`."""

import sys

from msdash.cli import main
from msdash.web.application import create_app

if __name__ == "__main__":
    sys.exit(main(["serve", *sys.argv[1:]]))

app = create_app()
server = app.server
