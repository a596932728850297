"""What the generators of whole programs share. ZXCONTRACT_PROGRAMS sets how many each one runs."""

import math
import os
import random

import numpy as np

SEEDS = range(int(os.environ.get("ZXCONTRACT_PROGRAMS", "12")))
_SPECIAL_ANGLES = [0.0, math.pi, -math.pi, math.pi / 2, -math.pi / 2, math.pi / 4, 2 * math.pi, 1.0, 0.5, 1e-9]


class Dice(random.Random):
    def chance(self, probability):
        return self.random() < probability

    def angle(self):
        return self.choice(_SPECIAL_ANGLES) if self.chance(0.35) else self.uniform(-7, 7)

    def angles(self, *shape):
        return np.array([self.angle() for _ in range(math.prod(shape))]).reshape(shape)

    def shuffled(self, things):
        return self.sample(list(things), len(things))

    def some(self, things):
        """At least one, in any order."""
        return self.sample(list(things), self.randint(1, len(things)))

    def seed_for_library(self):
        return self.randrange(2**31)


def assert_slopes(gradient, function, at):
    """Against a central difference along one direction, which has a part of every parameter."""
    step = 1e-5 * np.random.default_rng(0).uniform(0.5, 1, len(at))
    difference = (function(at + step) - function(at - step)) / 2
    np.testing.assert_allclose(1e5 * gradient @ step, 1e5 * difference, rtol=1e-4, atol=1e-5)
