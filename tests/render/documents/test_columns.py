import math
import random

import pytest

from rpgt.digits import Approximate
from rpgt.render.documents.columns import column_texts
from rpgt.render.documents.document import Grid
from rpgt.render.documents.grids import grids
from rpgt.render.symbols import plain
from rpgt.render.tables import Table


def texts(*cells, digits=7):
    return [plain(text).replace("\u00a0", " ") for text in column_texts(cells, digits)]


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        ((0.1, 0.15, 2), ["0.10", "0.15", "2.00"]),
        ((8380.64755, 335.5691, math.inf), ["8380.648", "335.569", "infinite"]),
        ((0.99999999982, 0.5), ["0.99999999982", "0.50000000000"]),
        ((1.5e-30, -2.25e9), ["1.50×10⁻³⁰", "−2.25×10⁹"]),
        (
            (Approximate(0.97512, 0.0021), Approximate(0.5, 0.00004), 0.25),
            ["0.9751 ± 0.0021", "0.5000 ± 0.0001", "0.2500"],
        ),
        ((Approximate(2908.3, 31), Approximate(0.00123, 0.00002)), ["2908 ± 31", "0.001230 ± 0.000020"]),
    ],
)
def test_a_column_has_one_number_of_decimals_unless_errors_forbid(cells, expected):
    assert texts(*cells) == expected


@pytest.mark.parametrize("seed", range(60))
def test_no_number_loses_its_digits_or_is_rounded_to_a_certainty(seed):
    chance = random.Random(seed)
    scale, spread = chance.uniform(-14, 14), chance.choice([0, 1, 3, 9])
    values = [10 ** (scale + spread * chance.random()) for _ in range(3)] + [1 - 10 ** chance.uniform(-12, -1)] * (
        seed % 2
    )
    shown = [
        float("".join(run.text for run in text).replace("×10", "e").replace("−", "-"))
        for text in column_texts(values, 7)
    ]
    assert shown == pytest.approx(values, rel=5e-4, abs=0) and 1 not in shown


def test_a_wide_table_is_cut_into_several_and_loses_nothing():
    parts = grids(Table("", list("abcdefghijklmnop"), [[1000001.0 + at for at in range(16)]]))
    assert len(parts) > 1 and all(isinstance(part, Grid) and sum(part.shares) <= 1 for part in parts)
    assert [cell[0].text for part in parts for cell in part.rows[0][1:]] == [str(1000002 + at) for at in range(15)]
