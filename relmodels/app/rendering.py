"""The app's templates, which build on those of the report."""

from typing import Any

from markupsafe import Markup

from relmodels.report.blocks import Section
from relmodels.report.page import templates_of


def render(template: str, **content: Any) -> str:
    return templates_of("relmodels.app").get_template(template).render(**content)


def section_html(section: Section) -> Markup:
    """A section as the report has it, with its charts drawn."""
    return Markup(render("section.html", section=section)) if section.blocks else Markup()
