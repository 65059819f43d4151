import warnings

import pytest

import faultgraph as fg

ECHO = "inputs: [u, y]\noutputs: {held: u, measured: y}\n"


@pytest.fixture
def write(tmp_path):
    """Write a header and rows as a file."""

    def write(header, rows, name="data.csv", separator=","):
        lines = [header.split(","), *rows]
        (tmp_path / name).write_text("".join(separator.join(map(str, row)) + "\n" for row in lines))
        return tmp_path / name

    return write


@pytest.fixture
def echo_file(tmp_path):
    (tmp_path / "echo.yaml").write_text(ECHO)
    return tmp_path / "echo.yaml"


@pytest.fixture
def echo(echo_file):
    """The rows that reach the inputs `u` and `y`, and all that was warned of."""

    def echo(data, u="valve", y="flow", **options):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", fg.FaultgraphWarning)
            result = fg.load(echo_file).run(data, columns={"u": u, "y": y}, **options)
        return result.to_polars(), "\n".join(str(warning.message) for warning in caught)

    return echo
