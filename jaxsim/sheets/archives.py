"""ZIP containers (XLSX, ODS, DOCX), checked before anything is unpacked."""

import io
import zipfile
from pathlib import Path

from jaxsim.errors import InputError
from jaxsim.files.reading import MB

ZIP_MAGIC = b"PK\x03\x04"
OLE_MAGIC = b"\xd0\xcf\x11\xe0"  # old Office files, and new ones with a password
MAX_UNPACKED = 32 * MB
MAX_MEMBERS = 5_000


def open_archive(data: bytes, path: Path) -> zipfile.ZipFile:
    if data.count(b"PK\x01\x02") > MAX_MEMBERS:
        raise InputError(f"{path}: it holds more than the limit of {MAX_MEMBERS:,} parts.")
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
    except (zipfile.BadZipFile, NotImplementedError, ValueError) as error:
        raise InputError(f"{path}: damaged or cut off. Save it again.") from error
    if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED:
        raise InputError(f"{path}: it unpacks to more than the limit of {MAX_UNPACKED // MB} MB.")
    return archive
