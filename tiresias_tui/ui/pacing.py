"""When to show a snapshot: at once if it answers the operator or brings news, otherwise as the link can bear."""

from tiresias_tui.pipeline.snapshot import Snapshot

_ANSWER_SECONDS = 1.0
_SHORTEST_WAIT, _PLAYING_WAIT, _LIVE_WAIT, _LONGEST_WAIT = 0.03, 0.2, 0.9, 10.0


class Pacing:
    def __init__(self, bytes_per_second: int) -> None:
        self._bytes_per_second = bytes_per_second
        self._shown_at = self._asked_at = -_LONGEST_WAIT
        self._bytes_before = 0

    def asked(self, now: float) -> None:
        """The operator has done something that the next snapshot may answer."""
        self._asked_at = now

    def shown(self, now: float, bytes_sent: int) -> None:
        self._shown_at, self._bytes_before = now, bytes_sent

    def wait(self, shown: Snapshot, latest: Snapshot, now: float, bytes_sent: int) -> float:
        if now - self._asked_at < _ANSWER_SECONDS and shown.series.keys() != latest.series.keys():
            pause = _SHORTEST_WAIT
        elif _news(shown) != _news(latest) or now - self._asked_at < _ANSWER_SECONDS or latest.phase != "live":
            pause = _PLAYING_WAIT
        else:
            pause = min(max(_LIVE_WAIT, (bytes_sent - self._bytes_before) / self._bytes_per_second), _LONGEST_WAIT)
        return self._shown_at + pause - now


def _news(snapshot: Snapshot) -> object:
    incidents = [(entry.incident.id, entry.incident.end, entry.acknowledged_by) for entry in snapshot.incidents]
    tuning = (snapshot.thresholds, snapshot.sensitivity)
    return (
        snapshot.phase,
        snapshot.reply,
        snapshot.health.warnings,
        snapshot.quiet,
        tuning,
        incidents,
        set(snapshot.series),
    )
