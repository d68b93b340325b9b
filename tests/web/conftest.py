import json

import pytest
from msdash.web.jobs import answer

from msdash.web.server.cache import ResultCache
from msdash.web.server.settings import read_settings


@pytest.fixture
def ask(tmp_path, monkeypatch):
    """Answers a request of the page in this process."""
    monkeypatch.setenv("MSDASH_CACHE_DIR", str(tmp_path))
    monkeypatch.delenv("MSDASH_CACHE_URL", raising=False)
    settings = read_settings()
    cache = ResultCache(settings)

    def reply(job, query=None, **body):
        return json.loads(answer(job, {"query": query or {}} | body, settings, cache, 60))

    return reply
