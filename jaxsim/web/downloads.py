"""What the page hands out, by file name."""

from jaxsim.output import BYTE_ORDER_MARK, json_text
from jaxsim.planning.added_work import nameable_work
from jaxsim.planning.inputs import Inputs
from jaxsim.report.exports import WRITERS, Writer
from jaxsim.sheets.assessment.frameworks.catalogue import FRAMEWORKS
from jaxsim.sheets.assessment.frameworks.crosswalks import template
from jaxsim.sheets.controls import controls_template
from jaxsim.web.knowledge import pack_of, rules_in

INPUTS, CONTROLS = "inputs.json", "controls.csv"
TEMPLATES = {f"{name}.csv": own for name, own in FRAMEWORKS.items()}
OF_A_PLAN: dict[str, tuple[str, Writer]] = {
    "brief.html": ("The two-page brief", WRITERS["brief"]),
    "report.html": ("The report", WRITERS["html"]),
    "plan.xlsx": ("The workbook", WRITERS["xlsx"]),
    "work_items.csv": ("Work items (CSV)", WRITERS["csv"]),
    "layer.json": ("Navigator layer", WRITERS["navigator"]),
    "layer-ics.json": ("Navigator layer for ICS", WRITERS["ics_navigator"]),
    "flow.json": ("Attack Flow", WRITERS["attack_flow"]),
    "plan.json": ("The plan as JSON", lambda plan: json_text(plan.as_json())),
}


def offered(inputs: Inputs) -> dict[str, str]:
    """The title of each file that a plan gives."""
    both = inputs.domain == "both"
    return {name: own[0] for name, own in OF_A_PLAN.items() if both or name != "layer-ics.json"}


def of_inputs(inputs: Inputs | None, name: str) -> str | None:
    if name in TEMPLATES:
        return template(TEMPLATES[name])
    if name == CONTROLS:
        return BYTE_ORDER_MARK + controls_template(nameable_work(pack_of(inputs), rules_in(inputs)))
    return inputs.text() if inputs and name == INPUTS else None
