"""Read an assessment as people really keep them. The rules are in docs/assessments.md.

The steps are `tables.grids`, `tables.cutting`, `roles`, `scales`, `checks` and `rivals`. `choice`
picks among the tables, and `reader` turns that into tiers.
"""

from jaxsim.sheets.assessment.reader import assessment_from, organisations_in
from jaxsim.sheets.assessment.record import Assessment

__all__ = ["Assessment", "assessment_from", "organisations_in"]
