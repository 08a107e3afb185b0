"""How long and how hot the search's runs are, by the size of the market. Found by trial."""

from dataclasses import dataclass

import numpy as np

SKETCH = 1.2  # seconds at most, unless the market is large


@dataclass(frozen=True)
class Pace:
    size: int

    @property
    def run(self) -> float:
        """The seconds that one annealing run of large blocks needs to settle."""
        return 0.02 + 5e-4 * self.size**2

    @property
    def per_sketch(self) -> float:
        return max(min(SKETCH, 8 * self.run), self.run / 25)

    @property
    def sketches(self) -> int:
        """Short ones are repeated, to see whether they agree."""
        return 1 if self.per_sketch >= SKETCH else 4

    @property
    def first_gathering(self) -> float:
        return 2e-4 * self.size**2

    @property
    def later_gathering(self) -> float:
        return 3e-4 * self.size**2

    @property
    def per_shape(self) -> float:
        """Where a run is long, several cut short and then bred end closer together."""
        return min(self.run, max(3, self.run / 5))

    @property
    def per_child(self) -> float:
        return float(np.clip(self.run / 20, 0.02, max(0.125, 0.15 * (self.size / 200) ** 1.5)))

    @property
    def child_heat(self) -> float:
        return max(0.07 * min(1, 70 / self.size) ** 2, 0.002)

    def shaping_heat(self, seconds: float) -> float:
        """Heat frees the large links, but melts small ones that take time to settle again."""
        warmth = 0.1 * min(1, 70 / self.size) ** 1.4
        return float(np.clip(warmth * (seconds / self.run) ** 0.5, 0.004, 0.15))
