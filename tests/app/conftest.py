import socket
import threading
from contextlib import contextmanager
from dataclasses import replace

import httpx
import pytest
import uvicorn
from outcomes import publish
from processes import eventually
from samples import MUSA

import relmodels
from relmodels.app.desk import Desk
from relmodels.app.guards import Guard
from relmodels.app.server import create_app
from relmodels.app.sources import Sources
from relmodels.reading.sample import sample_export
from relmodels.settings.jobs import SeriesJob
from relmodels.store.status import attempt
from relmodels.tasks.publishing import refresh_index


@contextmanager
def running(job=None, out=None, guard=None):
    """Serve the app from a thread, and yield a client of it."""
    desk = Desk(Sources(job), out)
    with socket.create_server(("127.0.0.1", 0)) as listener:
        server = uvicorn.Server(uvicorn.Config(create_app(desk, guard or Guard()), log_level="error"))
        thread = threading.Thread(target=server.run, args=([listener],), daemon=True)
        thread.start()
        eventually(lambda: server.started)
        address = f"http://127.0.0.1:{listener.getsockname()[1]}"
        with httpx.Client(base_url=address, follow_redirects=True, trust_env=False, timeout=60) as client:
            yield client
        server.should_exit = True
        thread.join()
    desk.sources.close()


@pytest.fixture(scope="session")
def serving():
    return running


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    """A folder with a gate at risk that has two runs, one that is off track, a failure log and a failed run."""
    out = tmp_path_factory.mktemp("out")
    export = out.parent / "stored.csv"
    export.write_text(sample_export())
    history = relmodels.read(export)
    earlier = str(history.dates(len(history) - 2, 1)[0].date())
    for name, options in (
        ("risky", {"target": "open=150", "confidence": 0.9999, "as_of": earlier}),
        ("risky", {"target": "open=150", "confidence": 0.9999}),
        ("<i>lost</i>", {"target": "open=5"}),
    ):
        job = SeriesJob.of(str(export), options | {"name": name, "model": "local-rate", "deadline": 4, "horizon": 4})
        publish(replace(relmodels.read(export, **job.reading.given()), name=name), job, out)
    publish(relmodels.read(MUSA / "sys3g.csv").head(12), SeriesJob("sys3g", "sys3g.csv", model="trailing"), out)
    with pytest.raises(relmodels.InputError), attempt(out, "broken"):
        raise relmodels.InputError("Its file is empty.")
    refresh_index(out)
    return out
