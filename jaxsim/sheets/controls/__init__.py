"""A user's own sheet of controls: how far each is deployed, and what finishing it costs."""

from jaxsim.sheets.controls.names import MitigationNames
from jaxsim.sheets.controls.sheet import Controls, controls_from, controls_template

__all__ = ["Controls", "MitigationNames", "controls_from", "controls_template"]
