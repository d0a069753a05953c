"""Runs the bench once."""

import json
import os
import re
import subprocess
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

# The clock is simulated, so every reply is worth waiting for.
_WAIT_US = "60000000"
_TOTALS = re.compile(r"Closing\. The server has planned (\d+) of (\d+) slots")


class RunFailed(Exception):
    """The bench gave no outcome, or not that of the policy that was asked for."""


@dataclass(frozen=True)
class Outcome:
    frames: int
    late_frames: int
    download_mbps: list[float]
    used_prb_share: float
    block_error_rate: float
    median_slot_us: float
    p99_slot_us: float

    @property
    def late_percent(self) -> float:
        return 100 * self.late_frames / self.frames

    @property
    def total_mbps(self) -> float:
        return sum(self.download_mbps)

    @property
    def worst_mbps(self) -> float:
        return min(self.download_mbps)


def plug_in_settings(socket: Path, policy: str) -> dict[str, str]:
    return {
        "MRR_OCUDU_SOCKET": str(socket),
        "MRR_OCUDU_POLICY": policy,
        "MRR_OCUDU_WAIT_US": _WAIT_US,
        "MRR_OCUDU_UPLINK": "1",
    }


def run(bench: Path, flags: Sequence[str], settings: Mapping[str, str]) -> Outcome:
    """Without `settings` the plug-in is off. With them, the server must plan every slot."""
    inherited = {k: v for k, v in os.environ.items() if not k.startswith("MRR_OCUDU_")}
    ended = subprocess.run(
        [bench, *flags], env={**inherited, **settings}, capture_output=True, text=True
    )
    if ended.returncode != 0:
        raise RunFailed(f"{bench.name} {' '.join(flags)} failed:\n{ended.stderr}")
    totals = _TOTALS.findall(ended.stderr)
    if settings and (not totals or any(planned != asked for planned, asked in totals)):
        raise RunFailed(f"The server did not plan every slot:\n{ended.stderr}")
    return Outcome(**json.loads(ended.stdout))
