"""Who counts as able to write to a cache."""

import grp
import os
import pwd

import pytest

from mrr_compiler.ownership import open_to_others

STRANGER = 54321
as_root = pytest.mark.skipif(os.geteuid() != 0, reason="only root can give a file away")


@pytest.fixture
def cache(tmp_path):
    (tmp_path / "parent/cache/module").mkdir(parents=True)
    (tmp_path / "parent/cache/module/kernel").touch()
    for path in tmp_path.rglob("*"):
        path.chmod(0o755)
    return tmp_path / "parent/cache"


def test_others_may_read(cache):
    assert open_to_others(cache) is None


@pytest.mark.parametrize("place", ["..", ".", "module", "module/kernel"])
def test_others_may_not_write_above_it_or_in_it(cache, place):
    (cache / place).chmod(0o757)
    assert open_to_others(cache) == (cache / place).resolve()


def test_the_sticky_bit_protects_a_folder_below_but_not_the_cache_itself(cache):
    cache.parent.chmod(0o1777)
    assert open_to_others(cache) is None
    cache.chmod(0o1777)
    assert open_to_others(cache) == cache


def test_what_others_cannot_reach_does_not_matter(cache):
    (cache / "module/kernel").chmod(0o666)
    (cache / "module").chmod(0o700)
    assert open_to_others(cache) is None


@as_root
@pytest.mark.parametrize("place", ["..", ".", "module/kernel"])
def test_another_owner_can_write(cache, place):
    os.chown(cache / place, STRANGER, -1)
    assert open_to_others(cache) == (cache / place).resolve()


@as_root
def test_a_group_may_write_only_if_it_is_one_ordinary_users_own(cache, monkeypatch):
    cache.chmod(0o775)
    assert open_to_others(cache) == cache
    daemon = pwd.getpwnam("daemon")
    monkeypatch.setattr(os, "geteuid", lambda: daemon.pw_uid)
    os.chown(cache, daemon.pw_uid, grp.getgrnam("daemon").gr_gid)
    assert open_to_others(cache) is None
    os.chown(cache, daemon.pw_uid, grp.getgrnam("users").gr_gid)
    assert open_to_others(cache) == cache
