from hypothesis import HealthCheck, Phase, settings

# Shrinking a whole scenario takes minutes, so a failure is reported as it was found.
settings.register_profile(
    "pmsim",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
    phases=[Phase.explicit, Phase.generate],
)
settings.load_profile("pmsim")
