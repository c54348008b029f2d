"""Syslog's eight severities, and the other words that programs use for them."""

NAMES = ("emergency", "alert", "critical", "error", "warning", "notice", "info", "debug")
_SYNONYMS = (
    "emerg panic",
    "",
    "crit fatal dpanic ftl",
    "err severe eror",
    "warn wrn",
    "notification note",
    "information informational inf",
    "debugging dbg trace verbose fine",
)
NUMBERS = {word: number for number, name in enumerate(NAMES) for word in (name, *_SYNONYMS[number].split())}


def severity_number(text: str) -> int | None:
    """From 0, the gravest, to 7."""
    word = text.strip().lower()
    return int(word) if len(word) == 1 and word in "01234567" else NUMBERS.get(word)


def severity_name(text: str) -> str:
    number = severity_number(text)
    return text if number is None else NAMES[number]
