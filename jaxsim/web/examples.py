"""The made-up organisations, and how the user's own assessment takes the place of one."""

from typing import Any, NamedTuple

from jaxsim import api, shipped
from jaxsim.knowledge.platforms import platforms_named
from jaxsim.planning.inputs import Inputs
from jaxsim.web.aside import refitted

COUNTRY = "US"


class Example(NamedTuple):
    title: str
    about: str
    choices: dict[str, Any]


EXAMPLES = {
    "district-a": Example(
        "A school district", "Small, and fairly mature.", {"sector": "education"}
    ),
    "hospital": Example("A hospital", "Good in parts, with old systems.", {"sector": "healthcare"}),
    "cloud-firm": Example(
        "A cloud firm",
        "With no servers or network of its own.",
        {
            "sector": "technology",
            "platforms": platforms_named(["IaaS", "SaaS", "Identity Provider", "Office Suite"]),
        },
    ),
    "utility": Example(
        "A utility", "With both IT and a plant.", {"sector": "utilities", "domain": "both"}
    ),
}


def example(name: str) -> Inputs:
    assessment = api.read_assessment(shipped.EXAMPLES / f"{name}.csv")
    return Inputs(assessment=assessment, country=COUNTRY, **EXAMPLES[name].choices)


def without_example(inputs: Inputs, name: str) -> tuple[Inputs, list[str]]:
    """Return the inputs without the choices that are still the example's, and their names."""
    domain = inputs.domain
    whole = refitted(inputs, domain="both")  # in which nothing is set aside
    choices = {"country": COUNTRY, **EXAMPLES[name].choices}
    if inputs.plant_assessment or inputs.plant_loss is not None:  # so the user has a plant too
        choices.pop("domain", None)
    unchanged = [
        field
        for field, value in choices.items()
        if getattr(inputs if field == "domain" else whole, field) == value
    ]
    defaults = {field: Inputs.model_fields[field].default for field in unchanged}
    words = ["plant" if field == "domain" else field for field in unchanged]
    return refitted(whole, **{"domain": domain, **defaults}), words
