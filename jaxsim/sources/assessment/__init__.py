"""Read a CSF assessment as people really keep them. The rules are in docs/assessments.md."""

from jaxsim.sources.assessment.reader import Assessment, assessment_from

__all__ = ["Assessment", "assessment_from"]
