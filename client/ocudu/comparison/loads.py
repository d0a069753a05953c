"""The loads, and the settings of OCUDU's own policy that are tried on each."""

import itertools
from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    """OCUDU's QoS policy, and how the videos are declared to it. These are its defaults."""

    fairness: float = 2
    guarantee_ratio: float = 0  # a video's guaranteed rate over its true rate; zero is none
    geometric_mean: bool = False
    max_blocks: int = 0  # in a slot; zero is OCUDU's default

    def __str__(self) -> str:
        parts = [f"fairness {self.fairness:g}"]
        if self.guarantee_ratio:
            parts.append(f"guarantee of {self.guarantee_ratio:g} times the video's rate")
        if self.geometric_mean:
            parts.append("geometric mean")
        if self.max_blocks:
            parts.append(f"at most {self.max_blocks} blocks a slot")
        return ", ".join(parts)


# The fairness coefficient trades the downloads' total against the worst of them, so no one value is
# best. The other settings are tuned for each of these.
FAIRNESSES = (0, 0.5, 1, 2)


def tunings(fairness: float) -> list[Tuning]:
    # The policy weighs a bearer by its guarantee over its served rate. So a guarantee far above
    # the true rate, which no core network would sign, puts the videos strictly first.
    choices = itertools.product((0, 1, 1000), (False, True), (0, 2, 4))
    return [Tuning(fairness, *values) for values in choices]


@dataclass(frozen=True)
class Load:
    videos: int
    video_mbps: float
    downloads: int
    best: tuple[Tuning, ...]  # for each fairness, as --tune finds it
    uplink: bool = False

    def __str__(self) -> str:
        transfers = "uploads" if self.uplink else "downloads"
        return (
            f"{self.videos} videos of {self.video_mbps:g} Mbit/s and {self.downloads} {transfers}"
        )

    def flags(self, tuning: Tuning) -> list[str]:
        flags = [
            f"--videos={self.videos}",
            f"--video-mbps={self.video_mbps}",
            f"--downloads={self.downloads}",
            f"--video-5qi={self._five_qi(tuning)}",
            f"--guaranteed-mbps={tuning.guarantee_ratio * self.video_mbps}",
            f"--fairness={tuning.fairness}",
            f"--max-blocks={tuning.max_blocks}",
        ]
        if tuning.geometric_mean:
            flags.append("--geometric-mean")
        if self.uplink:
            flags.append("--uplink")
        return flags

    def _five_qi(self, tuning: Tuning) -> int:
        """A frame is due in 30 ms in the uplink and in 10 ms in the downlink, as in TR 38.838."""
        if self.uplink:
            return 84
        return 82 if tuning.guarantee_ratio else 80


_VIDEOS_FIRST = (Tuning(0, 1000), Tuning(0.5, 1000, max_blocks=4), Tuning(1, 1000))

LOADS = {
    "few": Load(videos=8, video_mbps=30, downloads=4, best=(*_VIDEOS_FIRST, Tuning(2, 1000))),
    "many": Load(videos=24, video_mbps=8, downloads=8, best=(*_VIDEOS_FIRST, Tuning(2))),
    "uplink": Load(
        videos=3,
        video_mbps=10,
        downloads=2,
        best=(*_VIDEOS_FIRST, Tuning(2, 1000, geometric_mean=True)),
        uplink=True,
    ),
}
