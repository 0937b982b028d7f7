"""Screen large Parquet files lazily and in memory, each in a process of its own.

    python -m tools.benchmarks.lazy [rows columns] ...

Peak memory is the whole process's, imports included. It needs Linux or macOS.
"""

import hashlib
import json
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from sknormality import NormalitySelector

ENGINES = ["polars", "duckdb", "dask"]
SHAPES = [(1_000_000, 200), (1_000_000, 20)]


def write(path, n_rows, n_columns):
    """One column in ten is skewed."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    rng, n_rows, n_columns = np.random.default_rng(0), int(n_rows), int(n_columns)
    schema = pa.schema([(f"x{j}", pa.float64()) for j in range(n_columns)])
    with pq.ParquetWriter(path, schema, use_dictionary=False) as writer:
        for start in range(0, n_rows, 125_000):
            X = rng.normal(size=(n_columns, min(125_000, n_rows - start)))
            X[::10] = np.exp(X[::10])
            writer.write_table(pa.table(list(X), schema=schema))


def fit(path, engine, how):
    if engine == "polars":
        import polars as pl

        scan, collect = pl.scan_parquet, pl.LazyFrame.collect
    elif engine == "duckdb":
        import duckdb

        scan, collect = duckdb.read_parquet, lambda lazy: lazy.to_arrow_table()
    else:
        import dask.dataframe as dd

        scan, collect = dd.read_parquet, dd.DataFrame.compute
    start = time.perf_counter()
    X = scan(path) if how == "lazy" else collect(scan(path))
    pvalues = NormalitySelector().fit(X).adjusted_pvalues_
    unit = 1 if sys.platform == "darwin" else 1024
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit
    mark = hashlib.sha256(pvalues.tobytes()).hexdigest()
    return time.perf_counter() - start, peak / 1e6, mark


def apart(*arguments):
    command = [sys.executable, "-m", "tools.benchmarks.lazy", *map(str, arguments)]
    return json.loads(subprocess.check_output(command).splitlines()[-1])


def main(shapes):
    for shape in shapes:
        with tempfile.TemporaryDirectory() as folder:
            apart("write", path := Path(folder, "table.parquet"), *shape)
            print("{:,} x {:,}:".format(*shape), f"{path.stat().st_size / 1e6:,.0f} MB")
            for engine in ENGINES:
                lazy, eager = (
                    apart("fit", path, engine, how) for how in ("lazy", "all")
                )
                print(
                    f"  {engine:8}{lazy[0]:6.1f} s, {lazy[0] / eager[0]:.2f} times "
                    f"that in memory; {lazy[1]:,.0f} MB against {eager[1]:,.0f}; "
                    + (
                        "the same p-values" if lazy[2] == eager[2] else "OTHER P-VALUES"
                    ),
                    flush=True,
                )


if __name__ == "__main__":
    if job := {"write": write, "fit": fit}.get("".join(sys.argv[1:2])):
        print(json.dumps(job(*sys.argv[2:])))
    else:
        main(np.array(sys.argv[1:], int).reshape(-1, 2).tolist() or SHAPES)
