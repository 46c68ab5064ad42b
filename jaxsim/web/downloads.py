"""What the page hands out, by file name."""

from jaxsim import shipped
from jaxsim.files.reading import HeldFile
from jaxsim.knowledge.packs.items import items_template
from jaxsim.output import BYTE_ORDER_MARK, json_text
from jaxsim.planning.added_work import nameable_work
from jaxsim.planning.inputs import Inputs
from jaxsim.progress import compare
from jaxsim.report.comparison import Comparison
from jaxsim.report.exports import WRITERS, Writer
from jaxsim.sheets.assessment.frameworks.catalogue import FRAMEWORKS
from jaxsim.sheets.assessment.frameworks.crosswalks import template
from jaxsim.sheets.controls import controls_template
from jaxsim.web import pages
from jaxsim.web.jobs import Job
from jaxsim.web.knowledge import pack_of, rules_in
from jaxsim.web.messages import plan_without_flags


def _in_page_words(writer: str) -> Writer:
    return lambda plan: WRITERS[writer](plan_without_flags(plan))


CHANGES = "changes.html"
INPUTS, CONTROLS = "inputs.json", "controls.csv"
TEMPLATES = {f"{name}.csv": own for name, own in FRAMEWORKS.items()}
OF_A_PLAN: dict[str, tuple[str, Writer]] = {
    "brief.html": ("The two-page brief", _in_page_words("brief")),
    "report.html": ("The report", pages.report),
    "plan.xlsx": ("The workbook", _in_page_words("xlsx")),
    "work_items.csv": ("Work items (CSV)", _in_page_words("csv")),
    "layer.json": ("Navigator layer", _in_page_words("navigator")),
    "layer-ics.json": ("Navigator layer for ICS", _in_page_words("ics_navigator")),
    "flow.json": ("Attack Flow", _in_page_words("attack_flow")),
    "plan.json": ("The plan as JSON", lambda plan: json_text(plan.as_json())),
}


def offered(inputs: Inputs) -> dict[str, str]:
    """The title of each file that a plan gives."""
    both = inputs.domain == "both"
    return {name: own[0] for name, own in OF_A_PLAN.items() if both or name != "layer-ics.json"}


def comparison_with(earlier: HeldFile, job: Job) -> Comparison:
    """Return what has changed between an earlier plan and that of a finished job."""
    assert job.plan
    if (key := hash(earlier.data)) not in job.compared:
        job.compared[key] = compare(earlier, job.plan)
    comparison: Comparison = job.compared[key]
    return comparison


def of_inputs(inputs: Inputs | None, name: str) -> str | None:
    if name in TEMPLATES:
        return template(TEMPLATES[name])
    if name == "items.csv":
        return BYTE_ORDER_MARK + items_template()
    if name == "example-items.csv":
        return (shipped.EXAMPLES / "own-items.csv").read_text("utf-8")
    if name == CONTROLS:
        return BYTE_ORDER_MARK + controls_template(nameable_work(pack_of(inputs), rules_in(inputs)))
    return inputs.text() if inputs and name == INPUTS else None
