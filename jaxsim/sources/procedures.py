"""ATT&CK's own procedure examples. They come from the user's bundle, and are never shipped."""

import contextlib
import re
from pathlib import Path

from pydantic import BaseModel

from jaxsim.errors import InputError
from jaxsim.output import json_text, write_file
from jaxsim.shipped import cache_folder
from jaxsim.sources.attack import Bundle, plain_text
from jaxsim.sources.catalogue import Catalogue
from jaxsim.sources.files import checked, read_json

FORMAT_VERSION = 1

Procedures = dict[str, dict[str, str]]  # by group, then technique


class _Cached(BaseModel):
    format_version: int
    procedures: Procedures


def procedures_in(bundle: Bundle) -> Procedures:
    """A group's or a payload's own example, else one of a campaign that is attributed to it."""
    owner = {campaign.id: group for campaign, _, group in bundle.related("attributed-to")}
    found: Procedures = {}
    for source, link, target in bundle.related("uses"):
        group = owner.get(source.id, source)
        if (
            group.type in ("intrusion-set", "malware")
            and target.type == "attack-pattern"
            and link.description
        ):
            own = found.setdefault(group.attack_id, {})
            if group is source or target.attack_id not in own:
                own[target.attack_id] = plain_text(link.description)
    return found


def _cache_file(catalogue: Catalogue) -> Path:
    release = re.sub(r"[^\w.]", "-", catalogue.version)
    return cache_folder() / "procedures" / f"{catalogue.domain}-{release}.json"


def remember_procedures(bundle: Bundle, catalogue: Catalogue) -> None:
    """Keep them in the user's cache, since reading a bundle takes seconds."""
    cached = _Cached(format_version=FORMAT_VERSION, procedures=procedures_in(bundle))
    with contextlib.suppress(InputError):
        write_file(_cache_file(catalogue), json_text(cached.model_dump()))


def remembered_procedures(catalogue: Catalogue) -> Procedures:
    path = _cache_file(catalogue)
    try:
        return checked(_Cached, read_json(path), path, "a cache").procedures
    except InputError:
        return {}
