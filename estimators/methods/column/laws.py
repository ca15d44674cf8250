"""The laws that a campaign fits across runs."""

from thermobench.estimators.correlation import Correlation, FlowLaw

LAWS: list[Correlation] = [
    Correlation("keff/kf against Pe", "peclet", "conductivity_ratio", "offset-power"),
    Correlation("Nuv against Re", "reynolds", "volumetric_nusselt", "power"),
    Correlation("Nu against Pe", "peclet", "nusselt", "proportional"),
    Correlation("Nu over head loss against Pe", "peclet", "nusselt_per_head_loss", "power"),
]

# As in the paper's Table 2: α is proportional to the flow, and D grows from a floor of about 9e-5 m²/s.
FLOW_LAWS = [
    FlowLaw("exchange_rate", 1.0),
    FlowLaw("front_velocity", 1.0),
    FlowLaw("dispersion", 1.1, lambda values: min(0.9 * values["dispersion"], 9e-5)),
]
