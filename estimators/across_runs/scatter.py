"""What runs that disagree do to an interval."""

import math

import scipy

NORMAL = 1.959964  # standard errors, to the end of a 95 % interval
_CHANCE = 0.05  # that runs with right error bars scatter enough to have them set aside


def reach(squares: float, spare: int) -> tuple[float, float]:
    """The factor on the runs' errors that their χ² calls for, and the number of such errors in half a 95 % interval.

    Where the bars plainly do not explain the scatter, it is known only from the spare runs: Student's factor applies.
    """
    if spare < 1 or squares <= spare:
        return 1.0, NORMAL
    unexplained = squares > scipy.special.chdtri(spare, _CHANCE)
    return math.sqrt(squares / spare), float(scipy.special.stdtrit(spare, 0.975)) if unexplained else NORMAL
