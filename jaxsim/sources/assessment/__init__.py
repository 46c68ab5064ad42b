"""Read a CSF assessment as people really keep them. The rules are in docs/assessments.md.

The stages are `tables.grids`, `tables.cutting`, `roles`, `scales` and `checks`. `choice` picks
among what they find, and `reader` turns that into tiers.
"""

from jaxsim.sources.assessment.reader import Assessment, assessment_from

__all__ = ["Assessment", "assessment_from"]
