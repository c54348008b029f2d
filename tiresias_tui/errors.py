"""Errors whose message is meant for people: each names the cause and the cure."""


class TiresiasError(Exception):
    """Something the user can put right, shown without a traceback."""

    exit_status = 1


class UsageError(TiresiasError):
    """A wrong call."""

    exit_status = 2


class SettingsError(UsageError):
    """Wrong settings, or a log that needs one."""
