"""run.py THREADS [PART...]: runs the benchmark, prints its table and writes bench/out/results.json."""
import json
import os
import sys
import tempfile
import time

import daily
import fitted
import pairs
import scaling
import timings

PARTS = {
    part.__name__: part
    for part in (pairs.step1, daily.daily, daily.threads, timings.tools, timings.methods, timings.commands,
                 pairs.likelihood, pairs.qg, pairs.exact, fitted.fit, scaling.gstlearn, pairs.kernels,
                 pairs.step2, scaling.neural, scaling.passing, scaling.steps, scaling.cells)
}


def scored(row: pairs.Row) -> str:
    if row.least is not None:
        return f">= {row.least:<4g} {'met' if row.value >= row.least else 'MISSED'}"
    if row.most is not None:
        return f"<= {row.most:<4g} {'met' if row.value <= row.most else 'MISSED'}"
    return ""


def main(threads: str, *names: str) -> None:
    if not set(names) <= set(PARTS):
        sys.exit(f"bench: the parts are {', '.join(PARTS)}")
    out = pairs.HERE / "out"
    out.mkdir(exist_ok=True)
    results = {}
    print(
        f"{'key':30}{'value':>8}  {'target':15}on {threads} threads; a ratio is the baseline's cost over ours"
    )
    with tempfile.TemporaryDirectory(dir=out) as folder:
        os.chdir(folder)
        for name in names or PARTS:
            start = time.perf_counter()
            for row in PARTS[name](int(threads)):
                print(f"{row.key:30}{row.value:8.3g}  {scored(row):15}{row.text}", flush=True)
                results[row.key] = round(row.value, 3)
                (out / "results.json").write_text(json.dumps(results, indent=2) + "\n")
            print(f"-- {name} took {time.perf_counter() - start:.0f} s", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
