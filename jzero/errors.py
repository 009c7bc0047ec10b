"""The one exception for faults that a user can put right."""

import contextlib
import difflib
from collections.abc import Iterable, Iterator


class JzeroError(ValueError):
    """Bad input or a failed run. Commands print the message without a traceback."""


def suggest(word: str, known: Iterable[str]) -> str:
    """A ' (did you mean ...?)' to end a message with, or '' if nothing is close."""
    close = difflib.get_close_matches(word, list(known), n=1)
    return f" (did you mean {close[0]!r}?)" if close else ""


def quote(text: object, limit: int = 40) -> str:
    """A user's text, escaped and cut short enough to stand in a message."""
    text = str(text)
    return repr(text if len(text) <= limit else text[:limit] + "...")


@contextlib.contextmanager
def blamed_on(code: str) -> Iterator[None]:
    """Explains a fault in a user's `code` in one line."""
    try:
        yield
    except Exception as error:
        cause = f"{type(error).__name__}: {error}".splitlines()[0]
        raise JzeroError(f"{code} fails with {cause}") from error
