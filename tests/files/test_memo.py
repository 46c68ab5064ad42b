import shutil

from jaxsim import shipped
from jaxsim.knowledge.packs.storage import load_pack


def test_a_pack_is_read_again_only_after_an_edit(here):
    for name in ("ics", "ratings"):
        shutil.copytree(shipped.DATA / name, here / name)
    first, table = load_pack(here), here / "ratings" / "mitigations.csv"
    assert load_pack(here) is first
    cost = first.ratings["mitigations"]["M0932",].likert("cost")
    table.write_text(table.read_text().replace(f"M0932,{cost},", f"M0932,{cost % 5 + 1},"))
    assert load_pack(here).ratings["mitigations"]["M0932",].likert("cost") == cost % 5 + 1
