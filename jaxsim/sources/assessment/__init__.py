"""Read an assessment as people really keep them. The rules are in docs/assessments.md.

The stages are `tables.grids`, `tables.cutting`, `roles`, `scales`, `checks` and `rivals`. `choice`
picks among the tables, and `reader` turns that into tiers.
"""

from jaxsim.sources.assessment.reader import assessment_from
from jaxsim.sources.assessment.record import Assessment

__all__ = ["Assessment", "assessment_from"]
