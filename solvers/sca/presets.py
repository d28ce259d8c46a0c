"""The constants of the SCA methods. They hold for a rescaled problem; see `solvers.model.scaling`."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Preset:
    """One set of constants.

    Attributes:
        tuned: after each step, repair the iterate, check it and extrapolate; inside, use a step size for
            each multiplier and keep the multipliers from one subproblem to the next.
        alpha: α in the bilinear term's bound ½(α²Δη² + ΔC²/α²). A larger one lets the cache move further.
        rho: the proximal weights of equation (14), on η, V and C.
        step: β, or the numerator of each multiplier's own step.
        inner_steps: the most dual steps for one subproblem.
        inner_tolerance: the inner loop ends when the dual value changes by less than this, relatively.
        window: the outer loop ends when so many steps gain less than `tolerance`, relatively.
    """

    tuned: bool
    alpha: float
    rho: tuple[float, float, float]
    step: float
    inner_steps: int
    inner_tolerance: float
    window: int
    tolerance: float


PRESETS = {
    "tuned": Preset(True, 3.0, (1e4, 10.0, 0.1), 0.2, 10, 0.0, window=100, tolerance=2e-4),
    # Section VI. The paper sets no cap on the inner loop; this one only ends a loop that fails to settle.
    "paper": Preset(False, 1.0, (1e5, 1e4, 1.0), 1.0, 5000, 1e-3, window=100, tolerance=1e-2),
}
