"""Fuzzes one reader with coverage guidance: `python -m bench.fuzz tables -max_total_time=600`.

It needs atheris. The readers are `journal`, `tables` and `output`; further arguments go to
libFuzzer. A reader may refuse its input with its own error, and nothing else. Checksums and zip
archives are rebuilt around the mutated bytes, so that these reach the code behind them.
"""

import contextlib
import io
import sys
import tempfile
import warnings
import zipfile
import zlib
from functools import partial
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["paretrust"]):
    import paretrust as pt
    from paretrust._external.reading import ProgramFailed, make_reader

BOUNDS = {"width": (5, 50), "height": (10, 80)}
NAMES = ["mass", "yield", "stress"]
SHEET = "xl/worksheets/sheet1.xml"
TABLES = [
    b"Run,Width (mm),height,mass,Yield (%),stress\n1,20,40,6.28,85%,3\n2,10,50,3.9,7%,1e3\n"
    b'3,30,60,"1,414.5",9,nan\n# note\nMean,20,50,8.1,33%,4\n',
    "May\r\nheight;width;Mass, kg;yield;stress\r\n40;20;6,28 kg;1;2\r\n".encode("utf-16"),
    b"width\theight\tmass\tyield\tstress\n" + b"".join(b"%d\t20\t1\t2\t3\n" % w for w in (6, 8, 7)),
]
OUTPUTS = [b"drag = 12,5\ndry drag = 1 234.5\nv(out) = 1.0D+03, lift: -3\n", b"1.5 0.1-100\n"]
READINGS = [2, "drag", ["^drag =", "lift"], "v(out) =", r"drag = (\S+)", r"([\d.]+),(\d+)"]


def search(limited: bool = True, **settings):
    outputs = {"limits": {"stress": (1, 250)}} if limited else {"constraints": 1}
    return pt.FrontSearch(pt.Expensive(None, names=NAMES, **outputs), bounds=BOUNDS, **settings)


def fit(target: float, **settings):
    misfit = pt.Formula(lambda x, y: y["curve"] - target, of=pt.Simulation(None), reduce="squares")
    return pt.FrontSearch(misfit, bounds=[(0, 1)], on_error="skip", **settings)


@contextlib.contextmanager
def refusal(*words: str):
    """Only an error that names the input is a refusal."""
    try:
        yield
    except ValueError as error:
        if not any(word in str(error) for word in words):
            raise


def journal(folder: Path):
    path, seeds = folder / "input", []
    for limited in (False, True):
        with search(limited, journal=folder / f"seed{limited}") as study:
            study.tell(study.ask(3)[:2], [(1, 2, 3), None])
            study.tell((6, 11), (2, 1, -1))
        seeds.append(b"\1" + (folder / f"seed{limited}").read_bytes())
    for target in (0.0, 1.0):
        with fit(target, journal=folder / "fit") as study:
            study.tell(study.ask()[0], {"curve": list(range(20)), "mass": 2.0})
    seeds.append(b"\1" + (folder / "fit").read_bytes())

    def check(data: bytes) -> None:
        bodies = (line.partition(b',"crc"')[0] for line in data[1:].splitlines())
        sealed = b"".join(body + b',"crc":"%08x"}\n' % zlib.crc32(body) for body in bodies)
        path.write_bytes(sealed if data[:1] != b"\0" else data[1:])
        opened = partial(fit, 1.0) if b"reduce" in data else partial(search, b"limits" in data)
        with refusal("journal", "initial_data"):
            pt.load(path, skip_damaged=True)
            opened(initial_data=path).result()
            with opened(journal=path) as resumed:
                resumed.result()

    return check, seeds


def tables(folder: Path):
    path = folder / "input"
    search(initial_data=([(6, 11), (7, 12)], [(1, 2, 3), None])).result().history.to_excel(
        folder / "seed.xlsx"
    )
    with zipfile.ZipFile(folder / "seed.xlsx") as archive:
        parts = {name: archive.read(name) for name in archive.namelist() if "theme" not in name}

    def check(data: bytes) -> None:
        if data.startswith(b"<worksheet"):
            packed = io.BytesIO()
            with zipfile.ZipFile(packed, "w") as archive:
                for name, part in (parts | {SHEET: data}).items():
                    archive.writestr(name, part)
            data = packed.getvalue()
        path.write_bytes(data)
        with refusal("initial_data", "journal"):
            search(initial_data=path).result()

    return check, [*TABLES, parts[SHEET], (folder / "seed.xlsx").read_bytes()]


def output(folder: Path):
    readers = [make_reader(outputs, "input", 2**20) for outputs in READINGS]

    def check(data: bytes) -> None:
        (folder / "input").write_bytes(data)
        for read in readers:
            with contextlib.suppress(ProgramFailed):
                assert all(abs(value) < float("inf") for value in read(folder))

    return check, OUTPUTS


def main() -> None:
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as scratch:
        corpus = Path(scratch, "corpus")
        corpus.mkdir()
        target = {"journal": journal, "tables": tables, "output": output}[sys.argv[1]]
        check, seeds = target(Path(scratch))
        for i, seed in enumerate(seeds):
            (corpus / str(i)).write_bytes(seed)
        limits = ["-timeout=20", "-rss_limit_mb=1024", "-max_len=8192"]
        atheris.Setup([sys.argv[0], str(corpus), *limits, *sys.argv[2:]], check)
        atheris.Fuzz()


if __name__ == "__main__":
    main()
