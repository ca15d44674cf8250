"""The laws that a campaign fits across runs."""

from thermobench.estimators.method import Correlation

LAWS: list[Correlation] = [
    Correlation("λx/λf against Pe", "peclet", "conductivity_x_ratio", "offset-power"),
    Correlation("λy/λf against Pe", "peclet", "conductivity_y_ratio", "line"),
]
