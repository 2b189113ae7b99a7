"""The aims that `tune` and `learn` of benchmarks/measure/dispatch.py print, for each objective."""

SHIPPED_AIMS = {
    "tuned": {
        "makespan": {
            "discount": (-0.08, 0.3),
            "makespan": (0.04, 0.41),
            "finish": (0.11, 0.33),
            "home": (-0.17, 1.56),
        },
        "wait": {
            "discount": (-0.09, -0.3),
            "makespan": (-0.14, -0.11),
            "finish": (-0.08, -0.05),
            "home": (0.03, 0.06),
        },
    },
    "learned": {
        "makespan": {
            "discount": (0.12, -0.01),
            "makespan": (-0.05, 0.51),
            "finish": (0.08, 0.23),
            "home": (0.09, 1.29),
            "centre": (0.58, 1.15),
            "depot": (-0.25, 1.05),
            "neighbour": (0.26, 0.31),
            "outward": (0.0, -0.01),
        },
        "wait": {
            "discount": (0.0, -0.1),
            "makespan": (-0.12, -0.04),
            "finish": (-0.02, 0.03),
            "home": (-0.17, 0.18),
            "centre": (0.13, 0.04),
            "depot": (-0.27, 0.14),
            "neighbour": (-0.67, -0.61),
            "outward": (-0.02, 0.0),
        },
    },
}
