"""from_python.py WORK SIZE --threads N: one use of the package spdevar, on the files of timings.py."""
import sys

import spdevar


def main(work: str, size: str, _: str, threads: str) -> None:
    if work == "stream":
        spdevar.to_stream(spdevar.open_stream(f"{size}-map.svt").load(), f"{size}-copy.svt")
    elif work == "apply":
        spdevar.apply("infer", spdevar.open_stream(f"{size}-tracks.svt"), method="qg", threads=threads).load()
    elif work == "map":
        spdevar.map(f"{size}.csv", units="m", threads=threads).load()


if __name__ == "__main__":
    main(*sys.argv[1:])
