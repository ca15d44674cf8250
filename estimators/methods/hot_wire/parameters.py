from thermobench.estimators.parameter import Parameter

CONDUCTIVITY = Parameter("conductivity", "k", "W/(m·K)", "Conductivity", 1e-4, 1e4, per_sensor=True, main=True)
HEAT_CAPACITY = Parameter("heat_capacity", "C", "J/(m³·K)", "Heat capacity", 1e2, 1e9, per_sensor=True)
CONTACT = Parameter("contact_resistance", "R", "m²·K/W", "Contact resistance", 0.0, 1.0, scale=2e-3, may_be_zero=True)
PROBE = (
    Parameter("core_radius", "rc", "m", "Radius of the core", role="material"),
    Parameter("core_conductivity", "kc", "W/(m·K)", "Conductivity of the core", role="material"),
    Parameter("core_heat_capacity", "Cc", "J/(m³·K)", "Heat capacity of the core", role="material"),
    Parameter("probe_radius", "rr", "m", "Outer radius of the probe", role="material"),
    Parameter("coating_conductivity", "kr", "W/(m·K)", "Conductivity of the coating", role="material"),
    Parameter("coating_heat_capacity", "Cr", "J/(m³·K)", "Heat capacity of the coating", role="material"),
)

PARAMETERS = (
    CONDUCTIVITY,
    HEAT_CAPACITY,
    CONTACT,
    Parameter("height", "H", "m", "Height of the ground", role="material"),
    *PROBE,
    Parameter("calibration_factor", "F", "", "Calibration factor of the probe", 0.2, 5.0, role="material"),
    Parameter("conductivity_cooling", "k cooling", "W/(m·K)", "Conductivity, cooling", role="result", per_sensor=True),
)
