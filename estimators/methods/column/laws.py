"""The laws that a campaign fits across runs."""

from thermobench.estimators.method import Correlation

LAWS: list[Correlation] = [
    Correlation("keff/kf against Pe", "peclet", "conductivity_ratio", "offset-power"),
    Correlation("Nuv against Re", "reynolds", "volumetric_nusselt", "power"),
    Correlation("Nu against Pe", "peclet", "nusselt", "proportional"),
    Correlation("Nu over head loss against Pe", "peclet", "nusselt_per_head_loss", "power"),
]
