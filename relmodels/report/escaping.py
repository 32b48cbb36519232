"""Users' text, made safe for chats, mail and Markdown."""

import re

from relmodels.core.wording import one_line

_LONGEST_LINE = 900
_NO_WIDTH = "\u200b"


def inert(text: str) -> str:
    """One short line that no service reads as a mention, a tag or a link with a label of its own.

    Each has its own way to escape, and a webhook may lead to any. A space without width breaks them all.
    """
    return re.sub(r"[@<]|\](?=\()", rf"\g<0>{_NO_WIDTH}", _shortened(text))


def as_text(text: str) -> str:
    """Markdown that shows this text on one line, with no link or emoji in it.

    GitHub and GitLab look for mentions and references after the escapes are gone, so those are broken too.
    """
    escaped = re.sub(r"[\\`*_{}\[\]<>#|~!&$@]|:(?=\S)|(?<=www)\.", r"\\\g<0>", _shortened(text), flags=re.IGNORECASE)
    return re.sub(r"[@#!](?=\w)", rf"\g<0>{_NO_WIDTH}", escaped)


def _shortened(text: str) -> str:
    line = one_line(text)
    return line if len(line) <= _LONGEST_LINE else f"{line[:_LONGEST_LINE]}..."
