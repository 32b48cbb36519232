"""Rendering that all pages share: templates that escape users' text, and charts as inline SVG."""

import base64
import re
from functools import cache
from typing import Any

import jinja2
from markupsafe import Markup, escape

from relmodels.report.blocks import Figure
from relmodels.report.charts.marks import Chart
from relmodels.report.charts.svg import svg

_WIDE, _NARROW = 830, 350
_DATE = re.compile(r"\d{4}-\d\d-\d\d")


def figure(how_to_read: str, *panels: Chart, columns: int = 1, widest: int = _WIDE) -> Markup:
    """Render charts in a wide and a narrow form, since a wide chart shrunk to a phone can't be read. CSS shows one."""
    wide, narrow = (
        Markup('<div class="{}" role="img" aria-label="{}">{}</div>').format(
            name, how_to_read, Markup(svg(panels, width, columns))
        )
        for name, width in (("wide", widest), ("narrow", _NARROW))
    )
    return Markup("<figure>{}{}<figcaption>{}</figcaption></figure>").format(wide, narrow, how_to_read)


def drawn(block: Figure) -> Markup:
    return figure(block.caption, *block.panels(), columns=block.columns)


def data_url(*panels: Chart) -> str:
    return f"data:image/svg+xml;base64,{base64.b64encode(svg(panels, _WIDE).encode()).decode()}"


def render(template: str, **content: Any) -> str:
    """Render a page from its template, which extends base.html and fills the blocks `title` and `main`."""
    return templates_of().get_template(template).render(**content)


@cache
def templates_of(*packages: str) -> jinja2.Environment:
    """The templates of the reports, and those of any packages that build on them."""
    loaders = [jinja2.PackageLoader(each) for each in (*packages, "relmodels.report")]
    templates = jinja2.Environment(
        loader=jinja2.ChoiceLoader(loaders),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    templates.filters["whole_dates"] = _whole_dates
    templates.filters["drawn"] = drawn
    return templates


def _whole_dates(text: str) -> Markup:
    """Keep each date on one line, since browsers would break it at its hyphens."""
    return Markup(_DATE.sub(lambda date: f'<span class="brief">{date[0]}</span>', str(escape(text))))
