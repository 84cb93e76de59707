"""Size an amplifier with ngspice, for gain, bandwidth and power: `python examples/circuit.py`.

It needs the ngspice program (Debian and Ubuntu: `apt install ngspice`; macOS: `brew install
ngspice`). The picture goes to circuit-front.png, or to the file that is named on the command line.
"""

import sys
from pathlib import Path

import paretrust as pt
from paretrust import plot

BOUNDS = {
    "tail_mA": (0.2, 4.0),
    "follower_mA": (0.1, 2.0),
    "area": (0.5, 4.0),
    "load_drop_V": (0.8, 2.8),
    "emitter_drop_V": (0.001, 0.2),
}


def amplifier() -> pt.Expensive:
    """Return the simulation: ngspice fills in for a Python function."""
    ngspice = pt.Command(
        ["ngspice", "-b", "amplifier.cir"],
        templates={"amplifier.cir": Path(__file__).with_name("amplifier.cir")},
        outputs=["^gain =", "^bandwidth =", "^power ="],
        timeout=30,
    )
    names = ["gain [dB]", "bandwidth [MHz]", "power [mW]"]
    return pt.Expensive(ngspice, names=names, maximize=[True, True, False])


def main(picture: str = "circuit-front.png") -> None:
    """Find the front, print its corners and its knee, and save the picture."""
    front = pt.pareto_front(amplifier(), bounds=BOUNDS, max_evals=120)
    print(f"{len(front.x)} designs from {front.nfev} simulations")
    for title, design in {
        "most gain": front.best([1, 0, 0]),
        "fastest": front.best([0, 1, 0]),
        "least power": front.best([0, 0, 1]),
        "knee": front.knee(),
    }.items():
        print("{:12}{:5.1f} dB {:6.1f} MHz {:5.1f} mW".format(title, *design.fun), end="   ")
        print(*(f"{name}={value:.3g}" for name, value in zip(BOUNDS, design.x, strict=True)))
    plot.pairs(front)[0].figure.savefig(picture, dpi=110)
    print(f"The picture is in {picture}")


if __name__ == "__main__":
    main(*sys.argv[1:])
