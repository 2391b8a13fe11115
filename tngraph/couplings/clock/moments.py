"""The moments at which a turn is traced."""

import numpy as np


def moments_of(duration: float, own: np.ndarray, samples: int, drained: bool) -> np.ndarray:
    """`own` holds the neurons' run times, rising. `drained` says that none of them ever shuts."""
    own = own[(own > 0) & (own <= duration)]
    parts = [duration * np.linspace(0, 1, samples) ** 1.2]
    if len(own) and drained:  # always on, a source is drained at once
        decades = np.log10(duration) - np.log10(own[0]) + 6
        count = int(min(samples * decades / 8, 3 * samples))
        return np.unique(np.r_[parts[0], np.geomspace(own[0] * 1e-6, duration, count + 2)])
    shut = own[own < duration][: 2 * samples]
    if len(shut) and shut[0] < duration / 10:  # the last three decades of every run
        density = max(samples // 5, 1)
        ends = np.floor(np.log10(own) * density)
        parts.append(10 ** (np.unique(ends[:, None] - np.arange(3 * density)) / density))
    # A current stops at once when its neuron shuts, so that takes two moments.
    return np.unique(np.concatenate([*parts, shut, np.nextafter(shut, np.inf)]).clip(0, duration))
