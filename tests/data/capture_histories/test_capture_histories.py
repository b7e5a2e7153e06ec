import pytest

from hmmtag.data.capture_histories.read import read_captures
from hmmtag.data.capture_histories.settings import HistorySettings
from hmmtag.data.capture_histories.to_histories import (
    known_fate_histories,
    live_dead_histories,
    occasion_histories,
)
from hmmtag.data.settings import TimeSettings
from hmmtag.errors import InputError


def build(folder, convert, text, intervals=None, **options):
    (folder / "h.inp").write_text(text.replace("; ", ";\n"))
    captures = read_captures(HistorySettings(histories="h.inp", intervals=intervals), folder)
    return convert(captures, TimeSettings(), folder, **options)


def records(histories, name):
    """Each fish's first period and its records, with "." where nobody looked."""
    channel = histories.channels[name]
    codes = [(*channel.codes, ".")[code] for code in channel.steps]
    spans = zip(histories.first, histories.offsets, histories.offsets[1:], strict=False)
    return [(first, " ".join(codes[start:stop])) for first, start, stop in spans]


def test_occasions(tmp_path):
    text = "A0.B 1; .B00 1; 000A 1; AB00 -1; 0A00 -1;"
    histories = build(tmp_path, occasion_histories, text, [1, 0.5, 2])
    assert records(histories, "event") == [(0, "0 . B"), (1, "0 0"), (3, ""), (0, "B"), (1, "")]
    event = histories.channels["event"]
    assert [event.codes[code] for code in event.release] == list("ABAAA")
    assert list(histories.timeline.periods["duration"]) == [1, 0.5, 2]


def test_known_codes_keep_their_order_whatever_the_letter_case(tmp_path):
    histories = build(tmp_path, occasion_histories, "Aa 1;", known=["B", "A"])
    assert histories.channels["event"].codes == ("0", "B", "A")
    assert records(histories, "event") == [(0, "A")]


def test_a_censored_history_stops_before_that_occasion(tmp_path):
    text = "110E0 1; 01E00 1; 1001D 1;"
    histories = build(tmp_path, occasion_histories, text, known=["1", "D"], censored="E")
    assert records(histories, "event") == [(0, "1 0"), (1, ""), (0, "0 0 1 D")]


def test_live_and_dead(tmp_path):
    histories = build(tmp_path, live_dead_histories, "101001 1; 001100 1; 101000 -1; 000010 1;")
    assert records(histories, "event") == [(0, "1 0 ."), (1, "0 ."), (0, "1"), (2, ".")]
    assert records(histories, "recovery") == [(0, "0 0 1"), (1, "1 0"), (0, "0"), (2, "0")]


def test_known_fates(tmp_path):
    histories = build(tmp_path, known_fate_histories, "10001100 1; 00101000 2;")
    assert records(histories, "fate") == [(0, "lived . died"), (1, "lived lived")]
    assert list(histories.step_columns["followed"]) == [1, 0, 1, 1, 1]


@pytest.mark.parametrize(
    ("convert", "text", "options", "message"),
    [
        (occasion_histories, "11 1; 00 1;", {}, 'h.inp, line 2: the history "00" has no capture'),
        (occasion_histories, "11 1; 12 1;", {"known": ["1"]}, 'line 2.*code "2" at occasion 2'),
        (occasion_histories, "A0 1; 0a 1;", {}, 'line 2.*"a" where others have "A"'),
        (occasion_histories, "1E1 1;", {"censored": "E"}, 'goes on after "E"'),
        (occasion_histories, "1 1;", {}, "at least two"),
        (occasion_histories, "101 1;", {"intervals": [1, 1, 1]}, "3 lengths.*2 periods"),
        (live_dead_histories, "101 1;", {}, "odd number"),
        (live_dead_histories, "0110 1;", {}, "dead before it was released"),
        (live_dead_histories, "1110 1;", {}, "after the fish was found dead"),
        (live_dead_histories, "1101 1;", {}, "after the fish was found dead"),
        (live_dead_histories, "1200 1;", {}, 'unknown code "2"'),
        (live_dead_histories, "1001 -1;", {}, "cannot be both"),
        (known_fate_histories, "1001 1;", {}, 'unknown code "01" at occasion 2'),
        (known_fate_histories, "1110 1;", {}, "after the fish died"),
        (known_fate_histories, "0000 1;", {}, "no capture"),
        (known_fate_histories, "1010 -1;", {}, "lost on capture"),
    ],
)
def test_bad_histories_name_the_line_and_value(tmp_path, convert, text, options, message):
    with pytest.raises(InputError, match=message):
        build(tmp_path, convert, text, **options)
