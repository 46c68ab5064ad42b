"""The rubrics, straight from the manual, so that a model reads what a user reads."""

import re

from jaxsim import shipped


def rubric(*headings: str) -> str:
    sections = re.split(r"^#+ ", shipped.RUBRICS.read_text("utf-8"), flags=re.MULTILINE)
    by_heading = {section.partition("\n")[0]: section.strip() for section in sections}
    return "\n\n".join(f"Rubric: {by_heading[heading]}" for heading in headings)
