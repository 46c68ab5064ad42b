"""The data that the page shows beside the user's inputs."""

from pathlib import Path

from jaxsim.files.reading import read_bytes
from jaxsim.knowledge.catalogue import NEVER_SELECTABLE
from jaxsim.knowledge.packs.custom import with_work
from jaxsim.knowledge.packs.editions import pack_under
from jaxsim.knowledge.packs.pack import Pack
from jaxsim.knowledge.releases.current import current_pack
from jaxsim.planning.inputs import Inputs
from jaxsim.planning.pricing import as_charged
from jaxsim.planning.records import INSIDE
from jaxsim.planning.threats.assembly import assembled
from jaxsim.planning.threats.cast import Cast
from jaxsim.report.wording import both_names
from jaxsim.rules import Rules, rules_of
from jaxsim.sheets.archives import OLE_MAGIC, ZIP_MAGIC
from jaxsim.sheets.controls import MitigationNames
from jaxsim.sheets.controls.handback import handback_in
from jaxsim.sheets.guidance import everyday_names
from jaxsim.sheets.tables.grids import read_grids

_CAST_OPTIONS = (
    "sector",
    "country",
    "adversaries",
    "layers",
    "profiles",
    "top",
    "without",
    "weights",
)


def rules_in(inputs: Inputs | None) -> Rules:
    return rules_of("default", inputs.rules_version if inputs else None)


def pack_of(inputs: Inputs | None) -> Pack:
    rules = rules_in(inputs)
    root = current_pack() if rules.features.threats else None
    pack = pack_under(rules, root, inputs.domain if inputs else "enterprise")
    if inputs is None:
        return pack
    files = [file.held() for file in inputs.items]
    return with_work(pack, rules, files, inputs.more_work, lambda note: None)  # the plan has those


def cast_of(inputs: Inputs) -> Cast:
    options = inputs.options()
    cast = assembled(
        pack_of(inputs), rules_in(inputs), **{name: options[name] for name in _CAST_OPTIONS}
    )
    cast.weights  # noqa: B018 (it refuses weights that cannot sum to 1)
    return cast


def covers_plant(inputs: Inputs) -> bool:
    """Return whether the plan has a place for the plant's own tiers."""
    return inputs.domain != "enterprise" and rules_in(inputs).features.tailoring


def in_money(inputs: Inputs) -> bool:
    """Return whether the budget and the costs are in the user's money, and not relative effort."""
    return bool(as_charged(inputs.controls, inputs.running_costs == INSIDE).costs)


def is_workbook(file: Path) -> bool:
    """Return whether a file is the workbook that a plan wrote."""
    if not read_bytes(file).startswith((ZIP_MAGIC, OLE_MAGIC)):
        return False
    names = MitigationNames(pack_of(None).catalogue)
    return handback_in(read_grids(file, names.find), names, file) is not None


def work_items(inputs: Inputs) -> dict[str, str]:
    """The title of each, the well-known ones first."""
    catalogue = pack_of(inputs).catalogue
    names, everyday = catalogue.mitigations, everyday_names(catalogue)
    ids = (*everyday, *sorted(names, key=names.__getitem__))
    return {
        m: both_names(names[m], everyday[m].name if m in everyday else "")
        for m in ids
        if m not in NEVER_SELECTABLE
    }
