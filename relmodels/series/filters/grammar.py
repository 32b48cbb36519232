"""The grammar of filters.

    filter      = conjunction { "or" conjunction }
    conjunction = factor { "and" factor }
    factor      = "not" factor | "(" filter ")" | test
    test        = "age" order duration | column "is" ["not"] "empty" | column order value | column ("=" | "!=") values

Names and values need no quotes, and may hold spaces, brackets and even "and" or "or". So such a word joins two terms
only where a test follows it: "Component=Search or Browse" is one test.
"""

from __future__ import annotations

import re
import threading
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import cache
from typing import TYPE_CHECKING

from relmodels.core.errors import InputError
from relmodels.core.options import one_or_many
from relmodels.core.wording import marked
from relmodels.series.filters.terms import Age, AllOf, AnyOf, Compares, Equals, Filter, IsEmpty, Term, Test, Value
from relmodels.series.periods import SPAN, days_in

if TYPE_CHECKING:
    from pyparsing import ParserElement, ParseResults

_EXAMPLES = "Write it like Priority=Blocker,Critical, 'Priority>=Critical and age>30d' or 'Assignee is empty'."
_PARSING = threading.Lock()
"""pyparsing finds out how to call each action by trial on its first use, which two threads at once spoil for good."""


def parse_filter(text: str) -> Filter:
    """Parse a filter, or refuse it with a mark under the place where it stops making sense."""
    from pyparsing import ParseBaseException

    text = text.strip()
    try:
        with _PARSING:
            (term,) = _grammar().parse_string(text)
    except ParseBaseException as error:
        problem = f"{error.msg[0].lower()}{error.msg[1:]}"
        raise InputError(f"A filter is not understood: {problem}. {_EXAMPLES}\n{marked(text, error.loc)}") from None
    except RecursionError:
        raise InputError("A filter has too many brackets within brackets. Write it with fewer.") from None
    return term.terms if isinstance(term, AllOf) else (term,)


def filter_of(given: object) -> Filter:
    """Parse one filter, or a list of them that must all hold. Terms that are parsed already stay as they are."""
    parsed = ((each,) if isinstance(each, Term) else parse_filter(str(each)) for each in one_or_many(given))
    return tuple(term for terms in parsed for term in terms)


@cache
def _grammar() -> ParserElement:
    from pyparsing import Forward, StringEnd

    inner = Forward()
    inner <<= _expression(inner, is_in_brackets=True)
    whole = _expression(inner, is_in_brackets=False) - StringEnd().set_name("'and', 'or' or the end")
    return whole.parse_with_tabs()


def _expression(inner: ParserElement, is_in_brackets: bool) -> ParserElement:
    """The grammar of a filter, in which `inner` stands between brackets. Only there does a bracket end a value."""
    import pyparsing as pp

    def token(pattern: str, name: str = "") -> ParserElement:
        return pp.Regex(pattern, re.IGNORECASE | re.DOTALL).set_name(name or pattern)

    def text_until(stop: ParserElement, piece: str) -> ParserElement:
        return pp.original_text_for(pp.OneOrMore(~stop + token(piece)))

    and_ = token(r"(?<![^\s)\"'])and(?![^\s(])|&&").suppress()
    or_ = token(r"(?<![^\s)\"'])or(?![^\s(])|\|\|").suppress()
    not_ = token(r"not(?=[\s(])")
    joiner = and_ | or_
    closer = pp.StringEnd() | ")"
    in_quotes = pp.QuotedString('"', esc_quote='""', convert_whitespace_escapes=False) | pp.QuotedString(
        "'", esc_quote="''", convert_whitespace_escapes=False
    )
    order = token(r">=|<=|>|<")
    equality = token(r"!==?|==?|<>", "=, !=, <, <=, >, >= or 'is empty'")
    emptiness = token(r"(?<!\S)is\s+(not\s+)?empty") + pp.FollowedBy(closer | joiner)

    # A test follows if a sign comes before the next "and" or "or".
    sign = order | equality | emptiness
    test_follows = pp.ZeroOrMore(token(r"\(") | not_) + (in_quotes | pp.SkipTo(sign, fail_on=joiner)) + sign
    end = pp.StringEnd() | joiner + (test_follows | pp.StringEnd())
    if is_in_brackets:
        end |= ")"

    name_piece = r"\([^()=]*\)|\w+|!(?!=)|[^\s()=!%s]"
    column = (in_quotes + pp.FollowedBy(sign) | text_until(emptiness, name_piece % "<>")).set_name("a column")
    column_with_signs = text_until(token(r"[<>]=|<>"), name_piece % "")
    value_piece = r"\((?:[^()]|\([^()]*\))*\)|\w+|\S"
    quoted_value = in_quotes + pp.FollowedBy(end | ",")
    bare_value = text_until(end | "," + quoted_value, value_piece)
    value = quoted_value.copy().add_parse_action(lambda found: Value(found[0], is_quoted=True))
    value |= bare_value.copy().add_parse_action(lambda found: Value(found[0]))
    bound = (quoted_value | text_until(end | "=", value_piece)).set_name("a number, a date or a priority")

    duration = token(SPAN, "an age like 30d or 2 weeks")
    tests = [
        _making(_age, token(r"age\b").suppress() + order - duration),
        _making(_is_empty, column + emptiness),
        _making(_compares, column + ~equality + order + bound + pp.FollowedBy(end)),
        _making(_equals, (column + equality | column_with_signs + equality) + pp.Opt(pp.DelimitedList(value))),
        column + ~equality + order - bound - pp.FollowedBy(end).set_name("'and', 'or' or the end"),
        column - equality,  # The last two never match. They put the mark where a test goes wrong.
    ]
    factor = pp.Forward()
    negation = (not_ + factor).add_parse_action(_negation)
    group = pp.Suppress("(") + pp.FollowedBy(test_follows) - inner - pp.Suppress(")")
    factor <<= pp.MatchFirst([negation, group, *tests]).set_name("a condition")
    conjunction = (factor + pp.ZeroOrMore(and_ - factor)).add_parse_action(lambda found: _joined(AllOf, found))
    return (conjunction + pp.ZeroOrMore(or_ - conjunction)).add_parse_action(lambda found: _joined(AnyOf, found))


def _making(make: Callable[[ParseResults], Test], pattern: ParserElement) -> ParserElement:
    """Let a pattern give the test that `make` builds of its parts, with the text that was typed for it."""
    from pyparsing import Located

    def action(text: str, _: int, found: ParseResults) -> Test:
        start, parts, end = found
        return replace(make(parts), typed=text[start:end].strip())

    return Located(pattern).add_parse_action(action)


def _age(parts: ParseResults) -> Age:
    sign, span = parts
    return Age(sign, days_in(span))


def _is_empty(parts: ParseResults) -> IsEmpty:
    return IsEmpty(parts[0], negated="not" in parts[1].lower())


def _compares(parts: ParseResults) -> Compares:
    return Compares(*parts)


def _equals(parts: ParseResults) -> Equals:
    column, sign, *values = parts
    return Equals(column, tuple(values) or (Value(""),), negated=not sign.startswith("="))


def _negation(parts: ParseResults) -> Term:
    word, term = parts
    if isinstance(term, Test):  # The text is kept, since a column's own name may begin with "Not".
        return replace(term.opposite(), typed=f"{word} {term}")
    return term.opposite()


def _joined(kind: type[AllOf | AnyOf], terms: Iterable[Term]) -> Term:
    flat = tuple(part for each in terms for part in (each.terms if isinstance(each, kind) else [each]))
    return flat[0] if len(flat) == 1 else kind(flat)
