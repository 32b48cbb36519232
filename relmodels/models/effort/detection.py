"""How many defects each testing activity finds for the effort that goes into it.

A fixed number of defects is hidden at the start. In a period, each one that is left is found with a hazard that adds
up over the activities, and more of one activity gives diminishing returns. A few periods can't settle all that, so
the model is a sample from the posterior, under a prior that takes the present split to be the best one.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit, gammaln, softmax

_DRAWS, _SWEEPS = 600, 400
_MOST_PERIODS = 100
# The prior is normal in each coordinate. Those of the activities are logits of their shares in what is found.
_ACTIVITY_SD = 1.5
_OTHER_PRIORS = np.array(
    [
        (-3.0, 1.5),  # The logit of the share that is found with no effort at all.
        (0.5, 1.0),  # The logit of the power of effort: 0 is no return on more effort, and 1 a return in proportion.
        (-0.5, 1.2),  # The logarithm of the hazard of the whole history, at the usual effort.
        (0.0, 1.0),  # The logarithm of the failures to expect so far, relative to those seen.
        (2.5, 1.5),  # The logarithm of the negative binomial's shape.
    ]
)


@dataclass(frozen=True, eq=False)
class Detection:
    """Draws from the posterior of how effort finds defects. Each array has a row for each draw."""

    usual: np.ndarray
    """The mean effort of each activity in a period. It alone is the same for all draws."""
    strengths: np.ndarray
    """The hazard that each activity gives at its usual effort."""
    idle: np.ndarray
    """The hazard with no effort."""
    power: np.ndarray
    """The exponent of effort: 1 gives a return in proportion to it, and 0 no return on more."""
    left: np.ndarray
    """The defects that are still to be found."""
    shape: np.ndarray
    """The shape of the negative binomial noise in a period's count."""

    def hazards(self, efforts: np.ndarray) -> np.ndarray:
        """The hazard of being found, as draws by periods. `efforts` are periods by activities, or that per draw."""
        returns = (efforts / self.usual) ** self.power[:, None, None]
        return np.asarray(self.idle[:, None] + np.einsum("dpa,da->dp", returns, self.strengths))

    def of_draws(self, draws: np.ndarray) -> "Detection":
        """The model with only these draws, which may repeat."""
        own = (each[draws] for each in (self.strengths, self.idle, self.power, self.left, self.shape))
        return Detection(self.usual, *own)

    def course(self, efforts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The defects that are left when each coming period begins, and those that its effort should find.

        `efforts` are draws by periods by activities, and both results are draws by periods.
        """
        hazards = self.hazards(efforts)
        left = self.left[:, None] * np.exp(hazards - hazards.cumsum(axis=1))
        return left, -left * np.expm1(-hazards)

    def found(self, effort: np.ndarray, periods: int) -> np.ndarray:
        """The defects to expect in the next periods, with this effort in each: one for all draws, or a row a draw."""
        return np.asarray(-self.left * np.expm1(-periods * self.hazards(effort[..., None, :])[:, 0]))


def learn_detection(failures: np.ndarray, efforts: np.ndarray, random: np.random.Generator) -> Detection:
    """Sample the posterior by differential-evolution Metropolis (ter Braak, 2006), with a chain for each draw."""
    failures, efforts = failures[-_MOST_PERIODS:], efforts[-_MOST_PERIODS:]
    usual = np.maximum(efforts.mean(axis=0), 1e-6 * efforts.mean())
    centre = np.concatenate([np.log(usual / usual.sum()), _OTHER_PRIORS[:, 0]])
    prior_sd = np.concatenate([np.full(len(usual), _ACTIVITY_SD), _OTHER_PRIORS[:, 1]])

    def log_posterior(points: np.ndarray) -> np.ndarray:
        detection, means = _explain(centre + prior_sd * points, usual, failures, efforts)
        shape = detection.shape[:, None]
        terms = gammaln(failures + shape) - gammaln(shape) - shape * np.log1p(means / shape)
        terms += failures * np.log(means / (means + shape) + 1e-300)
        return np.asarray(terms.sum(axis=1) - (points**2).sum(axis=1) / 2)

    points = random.standard_normal((_DRAWS, len(centre)))
    heights = log_posterior(points)
    for sweep in range(_SWEEPS):
        if sweep in (_SWEEPS // 8, _SWEEPS // 4):  # Chains that are still far out start again from others.
            stuck = heights < np.median(heights) - 2 * len(centre)
            donors = random.choice(np.flatnonzero(~stuck), stuck.sum())
            points[stuck], heights[stuck] = points[donors], heights[donors]
        steps = points[random.permutation(_DRAWS)] - points[random.permutation(_DRAWS)]
        proposed = points + steps * random.uniform(0.05, 0.6, (_DRAWS, 1))
        theirs = log_posterior(proposed)
        taken = np.log(random.random(_DRAWS)) < theirs - heights
        points[taken], heights[taken] = proposed[taken], theirs[taken]
    return _explain(centre + prior_sd * points, usual, failures, efforts)[0]


def _explain(
    points: np.ndarray, usual: np.ndarray, failures: np.ndarray, efforts: np.ndarray
) -> tuple[Detection, np.ndarray]:
    """The model at each point, and the failures that it expects in each past period."""
    power, whole, level, shape = points[:, -4:].T
    strengths = softmax(points[:, :-4], axis=1) * np.exp(whole)[:, None] / len(failures)
    detection = Detection(usual, strengths[:, :-1], strengths[:, -1], expit(power), np.ones(len(points)), np.exp(shape))
    hazards = detection.hazards(efforts)
    passed = hazards.cumsum(axis=1)
    at_first = failures.sum() * np.exp(level) / -np.expm1(-passed[:, -1])
    detection.left[:] = at_first * np.exp(-passed[:, -1])
    return detection, at_first[:, None] * np.exp(hazards - passed) * -np.expm1(-hazards)
