"""The page shows the answers behind its estimates."""

from jaxsim.sheets.assessment.frameworks.catalogue import FRAMEWORKS
from jaxsim.sheets.assessment.frameworks.crosswalks import links_of
from tests.web.test_requests import at


def test_the_table_of_controls_cites_answers_and_says_how_to_allow_work(client):
    statuses = dict.fromkeys(links_of(FRAMEWORKS["cis"]), "Implemented") | {"CIS 13.8": "N/A"}
    text = "\n".join(["Control,Status", *map(",".join, statuses.items())])
    read = client.post("new/start", files={"file": ("ours.csv", text.encode())})
    page = client.get(at(read, "controls")).text
    assert "From your answer for CIS 13.8 (not applicable)." in page
    assert page.count("That rules it out.") == 1
    allowed = client.post(at(read, "controls"), data={"deployed-M1031": "0"})
    assert "That rules it out." not in allowed.text
