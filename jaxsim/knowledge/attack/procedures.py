"""ATT&CK's own procedure examples. They come from the user's bundle, and are never shipped."""

import contextlib
import re
from pathlib import Path

from pydantic import BaseModel

from jaxsim.errors import InputError
from jaxsim.files.memo import unless_changed
from jaxsim.files.reading import checked, read_json
from jaxsim.knowledge.attack.bundle import Bundle, plain_text
from jaxsim.knowledge.catalogue import Catalogue
from jaxsim.output import json_text, write_file
from jaxsim.shipped import cache_folder

FORMAT_VERSION = 1

Procedures = dict[str, dict[str, str]]  # each example's text, by group or malware, then technique


class _Cached(BaseModel):
    format_version: int
    procedures: Procedures


def procedures_in(bundle: Bundle) -> Procedures:
    """Return an example of how each group or piece of malware used each of its techniques.

    Where a group has no example, one from a campaign that is attributed to it stands in.
    """
    group_behind = {campaign.id: group for campaign, _, group in bundle.related("attributed-to")}
    procedures: Procedures = {}
    for source, link, target in bundle.related("uses"):
        actor = group_behind.get(source.id, source)
        if (
            actor.type in ("intrusion-set", "malware")
            and target.type == "attack-pattern"
            and link.description
        ):
            examples = procedures.setdefault(actor.attack_id, {})
            if actor is source or target.attack_id not in examples:
                examples[target.attack_id] = plain_text(link.description)
    return procedures


def _cache_file(domain: str, version: str) -> Path:
    release = re.sub(r"[^\w.]", "-", version)
    return cache_folder() / "procedures" / f"{domain}-{release}.json"


def remember_procedures(bundle: Bundle, catalogue: Catalogue) -> None:
    """Keep a bundle's examples in the user's cache, since reading a bundle takes seconds."""
    cached = _Cached(format_version=FORMAT_VERSION, procedures=procedures_in(bundle))
    with contextlib.suppress(InputError):
        write_file(_cache_file(catalogue.domain, catalogue.version), json_text(cached.model_dump()))


def _read_cache(path: Path) -> Procedures:
    try:
        return checked(_Cached, read_json(path), path, "a cache").procedures
    except InputError:
        return {}


def remembered_procedures(catalogue: Catalogue) -> Procedures:
    """Return the cached examples of the catalogue's release, which may be none."""
    procedures: Procedures = {}
    for domain in catalogue.parts:
        path = _cache_file(domain, catalogue.version)
        for actor, examples in unless_changed(_read_cache, path, [path]).items():
            procedures[actor] = procedures.get(actor, {}) | examples
    return procedures
