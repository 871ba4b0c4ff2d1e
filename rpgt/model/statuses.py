"""The words that people use for a state's status."""

from rpgt.model.names import fold

_WORDS = {
    "up": "operative, operating, operational, working, works, good, ok, available, running, functioning, normal, "
    "full, full capacity, in service",
    "reduced": "degraded, derated, partial, partially failed, partially operative, reduced capacity",
    "down": "planned stop, planned outage",
    "failed": "fail, failure, broken, faulty, inoperative, non operative, not working, out of order, completely failed",
}
_STATUS = {word: status for status, words in _WORDS.items() for word in (status, *words.split(", "))}


def status_of(word: object) -> str | None:
    """The status for which the word is a usual one, if any.

    >>> status_of("Operative state"), status_of("degraded"), status_of("blue")
    ('up', 'reduced', None)
    """
    if (text := str(word)) in _STATUS:
        return _STATUS[text]
    return _STATUS.get(fold(text.replace("-", " ").replace("_", " ")).lower().removesuffix(" state"))
