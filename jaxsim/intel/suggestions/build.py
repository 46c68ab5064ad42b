"""The classifier's part of `jaxsim data build`."""

from pathlib import Path

from jaxsim.errors import InputError
from jaxsim.intel.suggestions.calibration import calibrated, read_labelled
from jaxsim.intel.suggestions.training import examples_in, trained
from jaxsim.intel.suggestions.weights import Weights, weights_for
from jaxsim.knowledge.attack.bundle import Bundle
from jaxsim.knowledge.catalogue import Catalogue


def built_weights(bundle: Bundle | None, catalogue: Catalogue, reports: Path | None) -> Weights:
    """Without a bundle the shipped classifier stands, and without reports the shipped blend."""
    if bundle:
        classifier = trained(list(examples_in(bundle, catalogue)))
    elif reports:
        classifier = weights_for(None, catalogue.domain).classifier
    else:
        raise InputError("--classifier learns from ATT&CK's own text. Add --attack BUNDLE.")
    if reports:
        return Weights(classifier, calibrated(read_labelled(reports, classifier, catalogue)))
    return Weights(classifier, weights_for(None, "enterprise").blend)
