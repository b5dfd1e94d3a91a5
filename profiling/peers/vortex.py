"""The flow that both drivers solve, which is that of configs/vortex.toml, and the options they share.

Units: domain size, free-stream speed and density are 1, so one period is t = 1.
"""

import argparse
import json
import resource

GAMMA, PRANDTL, REYNOLDS = 1.4, 0.72, 100.0
STRENGTH, RADIUS = 0.02, 0.05


def initial_state(x, y, mach, exp):
    """Density, momentum and energy, for any type of x and y that `exp` takes."""
    x, y = (x - 0.5) / RADIUS, (y - 0.5) / RADIUS
    swirl = STRENGTH * exp(-(x * x + y * y) / 2)
    u, v = 1 - y * swirl, x * swirl
    temperature = 1 - 0.5 * (GAMMA - 1) * (mach * swirl) ** 2
    density = temperature ** (1 / (GAMMA - 1))
    energy = internal_energy(mach) * temperature + 0.5 * (u * u + v * v)
    return [density, density * u, density * v, density * energy]


def internal_energy(mach):
    """That of the free stream."""
    return 1 / (GAMMA * (GAMMA - 1) * mach**2)


def parser(description):
    options = argparse.ArgumentParser(description=description.splitlines()[0])
    options.add_argument("--order", type=int, default=3)
    options.add_argument("--cells", type=int, default=16, help="cells per side")
    options.add_argument("--mach", type=float, default=0.05)
    options.add_argument("--threads", type=int, default=1)
    options.add_argument("--probes", type=json.loads, default=[], help="[[x, y], ...] to give the last velocity at")
    return options


def peak_memory_bytes():
    return 1024 * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
