import pytest

from app.report.text import interval


@pytest.mark.parametrize(
    ("value", "sigma", "text"),
    [
        (101.2345, 1.0, "101.2 ± 2.0"),
        (0.0123456, 0.0001, "0.01235 ± 0.00020"),
        (54321.9, 300, "54322 ± 588"),
        (-1e-13, 1.0, "0.0 ± 2.0"),
        (1.23456e-9, 1e-11, "1.235e-09 ± 2.0e-11"),
        (7.0, 0.0, "7"),
        (None, None, "-"),
    ],
)
def test_values_are_rounded_to_their_uncertainty(value, sigma, text):
    assert interval(value, sigma) == text
