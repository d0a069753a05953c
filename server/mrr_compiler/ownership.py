"""Finds out whether another user could have put a file into a folder."""

import contextlib
import grp
import os
import pwd
import stat
from collections.abc import Iterator
from pathlib import Path

_ROOT = 0
_OTHERS_MAY_ENTER = stat.S_IXGRP | stat.S_IXOTH


def open_to_others(folder: Path) -> Path | None:
    """A place above or in the folder that someone but this user and root can write to."""
    for parent in folder.parents:
        # In a sticky folder, such as /tmp, others can add entries but cannot replace ours.
        if _others_can_write(parent, unless_sticky=True):
            return parent
    return next(filter(_others_can_write, _within_reach(folder)), None)


def _within_reach(path: Path) -> Iterator[Path]:
    """The path, and all below it that other users can get at."""
    yield path
    with contextlib.suppress(OSError):
        if path.is_dir() and path.stat().st_mode & _OTHERS_MAY_ENTER:
            for entry in path.iterdir():
                yield from _within_reach(entry)


def _others_can_write(path: Path, unless_sticky: bool = False) -> bool:
    try:
        status = path.lstat()
    except OSError:  # What cannot be seen cannot be loaded either.
        return False
    if status.st_uid not in (os.geteuid(), _ROOT):
        return True
    if unless_sticky and status.st_mode & stat.S_ISVTX:
        return False
    if status.st_mode & stat.S_IWGRP and not _is_our_own_group(status.st_gid):
        return True
    return bool(status.st_mode & stat.S_IWOTH)


def _is_our_own_group(group_id: int) -> bool:
    """Many systems give each user a group of the same name, and let it write to new files.

    Root's group does not count, since containers often run other users in it.
    """
    try:
        group, user = grp.getgrgid(group_id), pwd.getpwuid(os.geteuid())
    except KeyError:
        return False
    is_alone = set(group.gr_mem) <= {user.pw_name}
    return user.pw_uid != _ROOT and group.gr_name == user.pw_name and is_alone
