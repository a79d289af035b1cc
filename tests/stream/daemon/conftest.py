import contextlib
import logging

import pytest
from brokers import QUICK_GROUP, Broker, Daemon
from stores import contents, replayed

from soft_stream.stream.daemon import Duties, run_daemon
from soft_stream.stream.scoring import Options, open_pipeline
from soft_stream.stream.subscription import Subscription


@pytest.fixture(scope="session")
def broker():
    with contextlib.closing(Broker()) as running:
        yield running


@pytest.fixture
def own_broker():
    """For a test that freezes or ends it."""
    with contextlib.closing(Broker()) as running:
        yield running


@pytest.fixture
def store(tmp_path):
    return tmp_path / "soft.db"


@pytest.fixture(autouse=True)
def _usual_logging(caplog):
    """Commands that run in this process give pytest's log handlers a formatter of their own."""
    caplog.set_level(logging.INFO, "soft_stream")
    formatters = {handler: handler.formatter for handler in logging.getLogger().handlers}
    yield
    logging.captureWarnings(False)
    for handler, formatter in formatters.items():
        handler.setFormatter(formatter)


@pytest.fixture
def clean_replay(tmp_path, estimator):
    """The contents of the store that one undisturbed replay of some packets gives."""
    return lambda packets: contents(replayed(packets, tmp_path / "clean.db", estimator))


@pytest.fixture
def consume(broker, store, estimator, request):
    """Consumes in this process: until idle, or until `until()` is true."""

    def run(*topics, until=None, start=None, settings=None, options=None, **more):
        at = more.pop("broker", broker)
        subscription = Subscription(topics, request.node.name, start, None if until else 0.2)
        scorer = more.pop("estimator", estimator)
        with open_pipeline(store, scorer, options or Options(), create=True) as pipeline:
            duties = Duties(at.settings | QUICK_GROUP | (settings or {}), subscription, **more)
            return run_daemon(pipeline, duties, until or (lambda: False))

    return run


@pytest.fixture
def launch(broker, tmp_path, request):
    """Starts `soft-stream consume`, or `route`, and sees that it does not outlive the test."""
    daemons = []

    def start(topic, store, *arguments, command="consume", at=broker, **options):
        reading = ["--bootstrap-servers", at.address, "--topic", topic, "--db", store]
        group = ["--group", f"{request.node.name}-{command}"]
        group += [f"-X{key}={value}" for key, value in QUICK_GROUP.items()]
        log_file = tmp_path / f"daemon{len(daemons)}.log"
        daemons.append(Daemon(log_file, command, *reading, *group, *arguments, **options))
        return daemons[-1]

    yield start
    for daemon in daemons:
        daemon.kill()
