"""The cache of the simulator's compiled functions."""

import subprocess
import sys

from tests.servers import environment

SCRIPT = """
import sys
from mrr_compiler import cache, lazy

if sys.argv[1:] == ["read-only"]:  # Permissions would not stop root.
    cache.is_writable = lambda: False

@lazy.compiled
def doubled(number):
    return 2 * number

print(doubled(21))
"""


def test_a_read_only_cache_is_loaded_and_one_that_others_can_write_to_is_not(tmp_path):
    cache, scratch, script = tmp_path / "cache", tmp_path / "scratch", tmp_path / "script.py"
    scratch.mkdir()
    script.write_text(SCRIPT)
    env = environment({"MRR_CACHE_DIR": cache, "TMPDIR": scratch, "NUMBA_DEBUG_CACHE": 1})

    def run(*arguments):
        return subprocess.check_output([sys.executable, script, *arguments], env=env, text=True)

    assert f"data saved to '{cache}" in run()
    assert f"data loaded from '{scratch}" in run("read-only")
    assert not any(scratch.iterdir())
    cache.chmod(0o777)
    assert run() == "42\n"
