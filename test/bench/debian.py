"""Fetches upstream archives from Debian's source packages, without changing the system.

apt gets a private list of sources and a private folder of indexes. The list names the Debian
archives that the machine already takes its binary packages from.
"""

import platform
import subprocess
from functools import cache
from pathlib import Path

from builds import CACHE, Failure

APT = CACHE / "apt"


def apt_get(*arguments: str, folder: Path = APT) -> None:
    places = {"Dir::Etc::SourceList": APT / "sources.list", "Dir::Etc::SourceParts": APT / "none",
              "Dir::State::Lists": APT / "lists", "Dir::Cache": APT}
    subprocess.check_call(["apt-get", "-qq", *(f"-o{key}={path}" for key, path in places.items()),
                           *arguments], cwd=folder)


@cache
def update_indexes() -> None:
    lines = subprocess.check_output(
        ["apt-get", "indextargets", "--format", "deb-src $(REPO_URI) $(RELEASE) $(COMPONENT)",
         "Identifier: Packages", "Origin: Debian"], text=True).splitlines(keepends=True)
    if not lines:
        raise Failure("apt knows no Debian archive. As root, run: apt-get update")
    for folder in ("lists/partial", "none"):
        (APT / folder).mkdir(parents=True, exist_ok=True)
    (APT / "sources.list").write_text("".join(sorted(set(lines))))
    apt_get("update")


def upstream_archive(package: str) -> Path:
    """That of the release itself, not of its updates, so that figures stay comparable."""
    folder = CACHE / "archives" / package
    if not (folder / "complete").exists():
        update_indexes()
        folder.mkdir(parents=True, exist_ok=True)
        release = platform.freedesktop_os_release()["VERSION_CODENAME"]
        apt_get("source", "--tar-only", "--only-source", f"{package}/{release}", folder=folder)
        (folder / "complete").touch()
    return next(folder.glob("*.orig.tar.*[z2]"))
