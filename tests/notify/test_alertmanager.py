import time

import pytest

from tests.notify.real_alertmanager import alertmanager, free_port
from tests.store.examples import ended, incident
from tests.support import eventually, run
from tiresias_tui.notify.alertmanager import Alertmanager
from tiresias_tui.notify.sender import ReceiverHealth
from tiresias_tui.times import rfc3339


@pytest.fixture
def port(rig):
    port = free_port()
    rig.start(alertmanager=f"http://127.0.0.1:{port}", labels={"team": "noc"}, link="http://localhost:8001")
    return port


@pytest.fixture
def firing(tmp_path, port, webhook):
    with alertmanager(tmp_path, port, webhook) as own:
        yield own


def test_an_incident_appears_stays_while_it_moves_and_resolves(rig, firing, webhook):
    # Our clock starts twenty minutes behind and catches up, so an alert that was not resent would have expired.
    announced = rig.now = int(time.time()) - 1200
    rig.record(incident(path=("east", "<!channel>")))
    rig.run(600)
    assert firing() == []
    rig.run(540)
    [first] = firing()
    assert first["labels"]["team"] == "noc"
    assert first["startsAt"].startswith(rfc3339(announced)[:-1])
    assert first["generatorURL"] == "http://localhost:8001/-/incident/a1"
    assert "<!" not in str(first)

    moved = incident(path=("east",), actual=900)
    rig.record(moved)
    rig.run(60)
    [second] = firing()
    assert (second["fingerprint"], second["startsAt"]) == (first["fingerprint"], first["startsAt"])
    assert (second["annotations"]["node"], second["annotations"]["actual"]) == ("east", "900")
    assert second["endsAt"] > first["endsAt"]
    eventually(lambda: "firing" in [message["status"] for message in webhook.accepted])

    rig.record(ended(moved))
    assert rig.run() == ReceiverHealth("alertmanager")
    eventually(lambda: firing() == [])
    eventually(lambda: webhook.accepted[-1]["status"] == "resolved")


def test_an_incident_that_came_and_went_while_it_was_down_still_fires(rig, port, tmp_path, webhook):
    rig.now = int(time.time()) - 200
    rig.record(ended(incident()))
    health = rig.run(150)
    assert (health.waiting, health.failure) == (2, "connection refused; check that it runs, and its URL")
    with alertmanager(tmp_path, port, webhook) as firing:
        assert rig.run(50) == ReceiverHealth("alertmanager", waiting=1)
        assert len(firing()) == 1
        eventually(lambda: webhook.accepted)
        assert rig.run(60) == ReceiverHealth("alertmanager")


def test_an_invalid_alert_blocks_neither_its_batch_nor_later_ones(rig, firing, monkeypatch):
    def spoilt(receiver, notice, now, alert=Alertmanager._alert):
        ends_before_it_starts = {"startsAt": rfc3339(now + 9999)} if notice.incident.id == "invalid" else {}
        return {**alert(receiver, notice, now), **ends_before_it_starts}

    monkeypatch.setattr(Alertmanager, "_alert", spoilt)
    rig.now = int(time.time())
    rig.record(incident("valid"), incident("invalid"))
    health = rig.run()
    assert (health.waiting, "refused some" in health.failure) == (0, True)
    rig.record(incident("later"))
    assert rig.run().failure is None
    assert {own["labels"]["incident"] for own in firing()} == {"valid", "later"}


def test_the_command_raises_a_test_alert(firing, port):
    assert run("notify", "--set", f"notify.alertmanager=http://127.0.0.1:{port}/").stdout == "alertmanager: sent\n"
    assert [own["labels"]["kind"] for own in firing()] == ["test"]


@pytest.mark.parametrize("status", [301, 400, 401, 500])
def test_an_answer_that_stored_nothing_leaves_the_notice_waiting(rig, webhook, status):
    webhook.status = status
    rig.start(alertmanager=f"http://{webhook.place}")
    rig.record(incident())
    health = rig.run()
    assert (health.waiting, f"HTTP {status}" in health.failure) == (1, True)


def test_a_login_and_a_route_prefix_come_from_the_url(rig, webhook, monkeypatch):
    monkeypatch.setenv("PASSWORD", "p%40ss")
    rig.start(alertmanager=f"http://noc:${{PASSWORD}}@{webhook.place}/prefix/")
    rig.record(incident())
    rig.run()
    [request] = webhook.requests
    assert (request.path, request.headers["Authorization"]) == ("/prefix/api/v2/alerts", "Basic bm9jOnBAc3M=")


def test_a_receiver_that_never_answers_times_out(rig, webhook):
    webhook.answering.clear()
    rig.start(alertmanager=f"http://{webhook.place}", timeout="1s")
    rig.record(incident())
    assert "no answer within 1 s" in rig.run().failure
