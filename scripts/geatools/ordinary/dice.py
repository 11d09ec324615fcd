"""Random numbers, as a case's author would type them."""

import random


def rounded(value: float, digits: int = 3) -> float:
    return float(f"{value:.{digits}g}")


class Dice(random.Random):
    def chance(self, probability: float) -> bool:
        return self.random() < probability

    def scale(self, low: float, high: float) -> float:
        """Uniform in the logarithm, but at each end one time in ten, since faults gather there."""
        place = min(max(self.uniform(-0.125, 1.125), 0), 1)
        return rounded(low * (high / low) ** place)

    def sign(self) -> int:
        return self.choice((-1, 1))
