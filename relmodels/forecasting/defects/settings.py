"""The settings of the simulation of groups. benchmarks/groups.py chooses them across trackers."""

from dataclasses import dataclass


@dataclass(frozen=True)
class GroupSettings:
    """Times are in weeks, and spreads on the log scale."""

    mix_half_life: float = 8.0
    """Of a past defect's weight as a pattern for new ones."""
    own_say: float = 1.0
    """With so many recent defects, a group's own forecast counts as much as its share of the whole."""
    small_share: float = 0.15
    """The groups with less than this share of the new defects are also forecast together."""
    own_spread: float = 0.75
    """How much of the spread of a group's own forecast is its own. The rest is that of the whole tracker."""
    bursts: float = 0.4
    """The same for the scatter from one period to the next."""
    speed_half_life: float = 39.0
    """Of the weight of past closings in a group's speed."""
    speed_shrinkage: float = 2.0
    """In closings: the weight that a group's speed gives to that of the whole tracker."""
    stage_shrinkage: float = 10.0
    """In closings: the weight that its speed in one stage of life gives to its speed in all."""
    speed_sd: float = 0.35
    """How far a group's speed may be from its estimate, however much evidence there is."""


SETTINGS = GroupSettings()
