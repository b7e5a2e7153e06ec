"""A fault in a regulations file names its key."""

import re
import tomllib

import pytest

import hmmtag

FILE = """
[population]
ages = [1, 8]
length = "550 * (1 - exp(-0.3 * age))"
weight = "1e-5 * length^3"
maturity = "age >= 3"
natural_mortality = 0.3
[sectors.sport]
capture = 0.4
release_mortality = 0.1
"""
MATRIX = "matrix = { recruits_per_egg = 1e-3, start = 10 }\n"


def merged(first, second):
    both = first | second
    return {
        key: merged(first[key], x) if isinstance(x, dict) and key in first.keys() & second else x
        for key, x in both.items()
    }


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ("sectors.sport.min_length = 18", "sectors.sport.min_length: 18 is outside every length"),
        ("regulations.a.max_length = 5000", 'regulations."a".max_length: 5000 is outside'),
        ("regulations.a.sport.protected_slot = [14, 18]", "sport.protected_slot: 14 is outside"),
        ("population.trophy_length = 20", "population.trophy_length: 20 is outside"),
        ("grid = { min_length = [14, 18], F = [0, 1] }", "grid.min_length: 18 is outside"),
        ("grid = { min_length = [300, 400] }", "one of F and effort"),
        ("sectors.sport = { min_length = 400, max_length = 300 }", "must be above min_length"),
        ('population.weight = "length - 200"', "population.weight: it is -57.45 at age 1"),
        ("population.eggs = [5, -1]", "population.eggs: it is -1 at age 2"),
        ("sectors.sport.release = 30", "sectors.sport.release: it is 30, but must be a share"),
        ('population.weight = "1 / (age - 1)"', "must be a finite number"),
        ("population.weight = nan", "must be a finite number"),
        ("population.natural_mortality = [1, 1, 1, 1, 1, 1, 1, 1, 1]", "9 values for 8 ages"),
        ("population.ages = [1, 2, 3]", "population.ages: write the first age and the last"),
        ('population.weight = "lenght^3"', 'Did you mean "length"'),
        ('population.length = "weight"', "go round in a circle"),
        ('population.weight = "weight"', "in terms of itself"),
        ("population.weight = true", "population.weight: write a number"),
        ("population.weight = '\"heavy\"'", "population.weight: it gives text"),
        ("population.maturity = 0", "population.maturity: no fish of these ages has any eggs"),
        ("population.weight = \"__import__('os')\"", "population.weight: "),
        ("regulations.a.sprot.capture = 1", 'regulations."a".sprot: there is no such sector'),
        ("regulations.a.sport.captur = 1", 'Did you mean "capture"'),
        ("regulations.current.capture = 1", "regulations.current: "),
        ("regulations.a = { capture = 1, effort = 2 }", "effort: the capture rate is given twice"),
        ("regulations.a = { release = 1, sport.release = 0 }", "release: this is given twice"),
        ("values.natural_mortality = 0.2", "values.natural_mortality: this name is given twice"),
        ('sectors.sport.capture = "2 * normal(1, 1)"', "must be the whole item"),
        ('sectors.sport.capture = "normal(1, 1) * (2)"', "must be the whole item"),
        ('sectors.sport.capture = "normal(1, -1)"', "capture: the sd of normal() must be above"),
        ('sectors.sport.release = "normal(30, 5)"', "release: most of it lies outside 0 to 1"),
        ('population.natural_mortality = "hoenig"', "needs life_history.max_age"),
        ("regulations.a.stocking = 5", 'regulations."a".stocking: this needs [matrix]'),
        (MATRIX + "regulations.a.closed_years = [2031]", "years count from 1"),
        (MATRIX + 'regulations.a.stocking = "length"', "it is by year"),
        ("catch_curve.counts = [0, 0, 5, 9]", "catch_curve.counts: F and selectivity need"),
        ("run.year = 2020", "--from"),
    ],
)
def test_it_is_refused(change, words):
    with pytest.raises(hmmtag.InputError, match=re.escape(words)):
        hmmtag.project(merged(tomllib.loads(FILE), tomllib.loads(change)))


def test_a_key_written_twice_is_shown(tmp_path):
    (tmp_path / "rules.toml").write_text(FILE + "capture = 0.5\n")
    with pytest.raises(hmmtag.InputError, match=r"(?s)capture = 0.5.*given twice"):
        hmmtag.project(tmp_path / "rules.toml")


def test_a_users_file_is_not_written_over(tmp_path):
    (tmp_path / "regulations.csv").write_text("mine")
    with pytest.raises(hmmtag.InputError, match="would be overwritten"):
        hmmtag.project(tomllib.loads(FILE), tmp_path)
    assert (tmp_path / "regulations.csv").read_text() == "mine"
