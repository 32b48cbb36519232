"""Users' text, made safe for chats, mail and Markdown."""

import re

from relmodels.core.wording import one_line

_LONGEST_LINE = 900
_NO_WIDTH = "\u200b"


def inert(text: str) -> str:
    """Reduce text to one short line that no chat service reads as a mention, a tag or a labelled link.

    Each service has its own escapes, and a webhook may lead to any of them. A zero-width space works in all.
    """
    return re.sub(r"[@<]|\](?=\()", rf"\g<0>{_NO_WIDTH}", _shortened(text))


def as_text(text: str) -> str:
    """Escape text as one line of Markdown, in which nothing becomes a link or an emoji.

    GitHub and GitLab look for mentions and references after the escapes are gone, so those are broken up too.
    """
    escaped = re.sub(r"[\\`*_{}\[\]<>#|~!&$@]|:(?=\S)|(?<=www)\.", r"\\\g<0>", _shortened(text), flags=re.IGNORECASE)
    return re.sub(r"[@#!](?=\w)", rf"\g<0>{_NO_WIDTH}", escaped)


def _shortened(text: str) -> str:
    line = one_line(text)
    return line if len(line) <= _LONGEST_LINE else f"{line[:_LONGEST_LINE]}..."
